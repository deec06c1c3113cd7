from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import priooh
from priooh import Exponential, JobClass, Model, ModelError, PauseResume

MODEL = Model([JobClass("web", "lam", Exponential(mean=1)), JobClass("batch", 0.1, 2, PauseResume("c"))])


def test_a_sweep_is_a_table():
    frame = pd.DataFrame(priooh.sweep(MODEL, {"lam": [0.2, 0.5, 1.2], "c": 0}, classes="web", quantiles=[0.9]))
    assert list(frame) == ["lam", "c", "load", "mean_web", "variance_web", "p90_web"]
    assert frame["mean_web"].tolist() == pytest.approx([1.25, 2, np.inf])
    assert frame["p90_web"].tolist() == pytest.approx(np.log(10) * frame["mean_web"].to_numpy())
    for axes, message in [
        ({"lam": [0.1]}, "missing a value for c"),
        ({"lam": [[1]], "c": 0}, "one row"),
        ({"x": 1}, "unknown"),
    ]:
        with pytest.raises(ModelError, match=message):
            priooh.sweep(MODEL, axes)


def results(executor):
    numeric = Model([*MODEL.subs(lam=0.3, c=0.2).classes, JobClass("logs", 0.05, Exponential(mean=0.4))])
    return [
        pd.DataFrame(
            priooh.sweep(MODEL, {"lam": np.linspace(0, 1, 300), "c": np.linspace(0, 1, 400)}, executor=executor)
        ),
        pd.DataFrame(priooh.sweep(MODEL, {"lam": [0.1, 0.4], "c": [0, 0.3]}, quantiles=0.99, executor=executor)),
        pd.DataFrame(numeric.response_time(2).quantile(np.linspace(0.1, 0.99, 9), executor=executor).round(9)),
        pd.DataFrame([vars(priooh.best_order(numeric, quantile=0.9, exhaustive_up_to=0, executor=executor))]).drop(
            columns="model"
        ),
    ]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.slow
def test_every_executor_gives_the_same_results():
    from distributed import Client

    expected = results(None)
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
        ThreadPoolExecutor(2) as threads,
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
    ):
        for executor in (processes, threads, client.get_executor()):
            assert all(ours.equals(theirs) for ours, theirs in zip(expected, results(executor), strict=True))
            assert misses(executor) == misses(None)


def misses(executor):
    """The warnings for a percentile that lies too far out, from each function that shares its work."""
    with pytest.warns(priooh.AccuracyWarning) as from_sweep:
        priooh.sweep(MODEL, {"lam": 0.3, "c": 0.2}, classes="web", quantiles=1 - 1e-14, executor=executor)
    with pytest.warns(priooh.AccuracyWarning) as from_quantile:
        MODEL.subs(lam=0.3, c=0.2).response_time("web").quantile(1 - 1e-14, executor=executor)
    return [str(w.message) for w in (*from_sweep, *from_quantile) if w.category is priooh.AccuracyWarning]
