import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from priooh import Exponential, JobClass, Model, ModelError, PauseResume, plots

MODEL = Model(
    [JobClass(r"_$\bad{$", "lam", Exponential(mean=1)), JobClass("b", 0.5, Exponential(mean=1), PauseResume(2))]
)


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO())  # drawing is where a name would be read as mathematics


def test_tails(ax):
    model = Model([JobClass("a", 0.5, Exponential(mean=1)), JobClass("b", 1, 1)])
    assert plots.tails(model, ax=ax) is ax
    t, p = ax.lines[0].get_data()
    assert p == pytest.approx(np.exp(-t / 2))
    assert (ax.get_yscale(), ax.lines[1].get_label()) == ("log", "b (saturated)")


def test_a_moment_with_the_stability_limit(ax):
    assert plots.moment(MODEL, "lam", np.linspace(0, 0.4, 20), ax=ax) is ax
    assert ax.lines[0].get_ydata()[0] == pytest.approx(2)
    assert ax.lines[2].get_xdata()[0] == pytest.approx(0.25)
    assert len(ax.get_legend().texts) == 3
    with pytest.raises(ModelError, match="did you mean 'lam'"):
        plots.moment(MODEL, "lamb", [0, 1], ax=ax)


def test_loads(ax):
    assert plots.loads(MODEL.subs(lam=0.1), ax=ax) is ax
    assert {bars.get_label(): bars[-1].get_width() for bars in ax.containers} == pytest.approx(
        {"work": 0.6, "pause": 0.1, "idle": 0.3}
    )
