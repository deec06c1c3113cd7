import math

import numpy as np
import pytest

from priooh import Checkpoints, Exponential, JobClass, Lognormal, Model, ModelError, PauseResume, best_order, optimize
from priooh._advice.screening import Screen
from tests.support.models import reference


def two(size, rule, rate=0.043):
    return Model([JobClass("web", 0.41, Exponential(mean=0.5)), JobClass("batch", rate, size, rule)])


def on_a_grid(model, **axes):
    web, batch = (model.response_time(k).mean().lambdify()(**axes) for k in (1, 2))
    return web, batch, (0.41 * web + 0.043 * batch) / 0.453


@pytest.mark.parametrize("size", [7.3, Exponential(mean=7.3), Lognormal(mean=7.3, std=3)], ids=str)
@pytest.mark.parametrize(
    "rule",
    [PauseResume(0.7, 0.9, quantum="q"), PauseResume(0.1, checkpoint=Checkpoints("q", 0.31))],
    ids=["quantum", "checkpoint"],
)
def test_against_a_dense_grid(size, rule):
    model, q = two(size, rule), np.geomspace(0.05, 20, 60 if isinstance(size, Lognormal) else 200_000)
    cost, best = on_a_grid(model, q=q)[2], optimize(model, {"q": (0.05, 20)})
    assert cost.min() * 0.999 < best.cost <= cost.min() * (1 + 1e-6)
    assert best.model == model.subs(best.values)


def test_two_parameters_and_a_target():
    model = two(7.3, PauseResume("0.1 + 0.05 / c", checkpoint=Checkpoints("q", "c")))
    web, batch, _ = on_a_grid(model, q=np.geomspace(0.2, 8, 1500)[:, None], c=np.linspace(0.02, 1, 1500))
    best = optimize(model, {"q": (0.2, 8), "c": (0.02, 1)}, weights={"web": 0}, targets={"web": 0.86})
    assert best.times["web"] <= 0.86
    assert best.cost == best.times["batch"] == pytest.approx(batch[web <= 0.86].min(), rel=3e-3)
    assert best.cost <= batch[web <= 0.86].min() * (1 + 1e-4)


def test_youngs_interval():
    rate, cost = 1e-5, 0.4
    rule = PauseResume(checkpoint=Checkpoints("q", cost))
    model = Model([JobClass("failure", rate, 1e-3), JobClass("job", 1e-12, 1e6, rule)])
    best = optimize(model, {"q": (1, 1e5)}, weights={"failure": 0})
    assert best.values["q"] == pytest.approx(math.sqrt(2 * cost / rate), rel=3e-3)


def test_by_a_percentile_with_a_target():
    model = two(3, PauseResume(0.4, 0.5, quantum="q"))
    best = optimize(model, {"q": (0.5, 4)}, quantile=0.99, weights={"web": 0}, targets={"web": 3.6})
    tried = [[model.subs(q=q).response_time(k).quantile(0.99) for k in (1, 2)] for q in (0.6, 1, 1.3, 1.5, 2, 3)]
    assert best.times["web"] <= 3.6 < tried[-1][0]
    assert best.cost <= min(batch for web, batch in tried if web <= 3.6) * (1 + 1e-4)


def test_edges_and_mistakes():
    model = two(Exponential(mean=7), PauseResume(quantum="q"))
    assert optimize(model, {"q": (0.5, 4)}).at_edge == {"q": "low"}
    for arguments, message in [
        ({"ranges": {"q": (0, 1)}}, "range of q: .*must be positive"),
        ({"ranges": {"q": (2, 1)}}, "from a lower number"),
        ({"ranges": {"x": (1, 2)}}, "unknown parameter"),
        ({"ranges": {"q": (1, 2)}, "targets": {"web": 0.1}}, "no values in the ranges meet the targets"),
    ]:
        with pytest.raises(ModelError, match=message):
            optimize(model, **arguments)
    with pytest.raises(ModelError, match="infinite time everywhere"):
        optimize(two(70, PauseResume(quantum="q")), {"q": (1, 2)})


def test_the_order_search_finds_a_threshold():
    costly = PauseResume(1.5, 1.5)
    classes = [
        JobClass("alarm", 0.01, 0.1, costly),
        JobClass("web", 0.2, 1.5, costly),
        JobClass("batch", 0.05, 4, costly),
    ]
    model, weights = Model(classes), {"alarm": 300}
    best, plain = best_order(model, weights=weights, thresholds=True), best_order(model, weights=weights)
    assert not plain.preempted_by
    assert best.preempted_by == {"batch": "alarm"}
    assert (best.tried, plain.tried) == (36, 24)
    assert best.cost < 0.98 * plain.cost
    assert best_order(model, weights=weights, exhaustive_up_to=0, thresholds=True).model == best.model


@pytest.mark.parametrize("name", ["thresholds", "quantum", "min-run"])
def test_the_screen_of_the_order_search_is_exact(name):
    model = reference(name)
    exact = [float(model.response_time(c.name).mean()) for c in model.classes]
    assert Screen("response").times(model.classes) == pytest.approx(exact, rel=1e-9)
