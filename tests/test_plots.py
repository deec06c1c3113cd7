import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from priooh import Exponential, JobClass, LogClass, Model, ModelError, PauseResume, Uniform, from_log, plots
from tests.logs.synthetic import poisson_log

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


def bars_of(ax):
    """Each bar of a timeline, as (server, start, end, phase)."""
    bars = []
    for group in ax.collections:
        for path in group.get_paths():
            box = path.get_extents()
            bars.append((round((box.y0 + box.y1) / 2), box.x0, box.x1, group.get_gid()))
    return sorted(bars)


@pytest.mark.parametrize("unit", [1.3e-6, 86_400])
def test_a_timeline_of_one_preemption(ax, unit):
    """When the third job arrives, only the first is at the end of a quantum, so that one yields."""
    log = {"at": unit * np.array([0, 1, 2.1]), "work": unit * np.array([4, 5, 3]), "urgent": [0, 0, 1]}
    costs = PauseResume(0.5 * unit, 0.3 * unit, quantum=0.7 * unit)
    classes = [LogClass(r"_$\bad{$", "urgent == 1"), LogClass("batch", preemption=costs)]
    assert plots.timeline(from_log(log, classes, time="at", size="work", servers=2), ax=ax) is ax

    assert [(server, round(a / unit, 9), round(b / unit, 9), phase) for server, a, b, phase in bars_of(ax)] == [
        (1, 0, 2.1, "work"),
        (1, 2.1, 2.6, "pause"),
        (1, 2.6, 5.6, "work"),
        (1, 5.6, 5.9, "resume"),
        (1, 5.9, 7.8, "work"),
        (2, 1, 6, "work"),
    ]
    assert sorted(text.get_text() for text in ax.texts) == ["1", "1", "2", "3"]
    assert sorted(x / unit for line in ax.lines for x in line.get_xdata()) == pytest.approx([0, 1, 2.1])


def test_a_late_stretch_is_that_of_the_replay(ax):
    log = poisson_log(4, 1500, load=2.1)
    classes = [LogClass("jobs", preemption=PauseResume(Uniform(0.01, 0.09), Exponential(mean=0.03)), discipline="srpt")]
    model = from_log(log, classes, time="t", size="size", servers=3)
    start = 0.6 * np.ptp(log["t"])
    plots.timeline(model, start=start, duration=9.7, seed=3, ax=ax)

    departures = log["t"] - log["t"][0] + model.replay(seed=3).response_time(1).values
    in_stretch = departures[(start < departures) & (departures < start + 9.7)]
    ends_of_work = np.array([end for _, _, end, phase in bars_of(ax) if phase == "work"])
    assert len(in_stretch) > 5
    assert all(np.abs(ends_of_work - departure).min() < 1e-9 for departure in in_stretch)


def test_a_timeline_finds_a_preemption_among_random_jobs(ax):
    rare = Model([JobClass("a", 0.013, 0.7), JobClass("b", 0.31, 0.9, PauseResume(0.11, cooldown=0.05))])
    plots.timeline(rare, ax=ax)
    lengths = {phase: end - start for _, start, end, phase in bars_of(ax) if phase != "work"}
    assert lengths == pytest.approx({"pause": 0.11, "cool-down": 0.05})


def test_a_timeline_of_many_servers_says_that_it_shows_some(ax):
    plots.timeline(Model([JobClass("a", 70, 1.1)], servers=100), ax=ax)
    assert {server for server, *_ in bars_of(ax)} == set(range(1, 33))
    assert ax.get_ylabel() == "the first 32 of 100 servers"


@pytest.mark.parametrize(
    ("stretch", "complaint"),
    [
        ({"start": 1.7e9}, "counts from the log's first arrival"),
        ({"start": -1}, "from 0 up"),
        ({"duration": 0}, "too short"),
        ({"duration": "an hour"}, "must be a real number"),
    ],
)
def test_a_stretch_that_cannot_be_drawn(ax, stretch, complaint):
    model = from_log({"at": [1.7e9, 1.7e9 + 4], "work": [1, 2]}, time="at", size="work")
    with pytest.raises(ModelError, match=complaint):
        plots.timeline(model, **stretch, ax=ax)
