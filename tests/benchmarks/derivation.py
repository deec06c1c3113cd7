"""Deriving and lambdifying formulas."""

import re
from functools import partial

import priooh
from tests.benchmarks.release import beside_release
from tests.benchmarks.timing import best, report
from tests.support.models import REFERENCE


def mean_and_variance(model):
    times = {c.name: model.response_time(c.name) for c in model.classes}
    return {f"{kind}_{name}": getattr(time, kind)() for name, time in times.items() for kind in ("mean", "variance")}


def derive(n):
    return priooh.lambdify(mean_and_variance(priooh.Model.generic(n)))


def moment(order):
    model = priooh.Model.generic(3)
    return priooh.lambdify({f"m{k}": model.response_time(k).moment(order) for k in (1, 2, 3)})


ALL = """
model = Model.generic({})
times = [model.response_time(c.name) for c in model.classes]
function = lambdify({{f"{{T}} {{m}}": T.moment(m, "cumulant") for T in times for m in (1, 2)}})
"""
POINTS = "at = {p: 0.9 if p[0] == 'L' else 0.01 for p in function.parameters} | {'lambda1': np.linspace(0, 1, 10**6)}"


def against_the_release():
    cases = {
        "derive and lambdify 10 classes": (ALL.format(10), ""),
        "the same for 50": (ALL.format(50), ""),
        "the same for 10 under repeat-different": (ALL.format('10, "repeat-different"'), ""),
        "moment 10": ("Model.generic(3).response_time(2).moment(10).lambdify()", ""),
        "10 classes at 1e6 points": ("function(**at)", ALL.format(10) + POINTS),
        "simulating 500,000 jobs": (
            "model.simulate(500_000, seed=1)",
            f"model = load({str(REFERENCE / 'three-classes.toml')!r})",
        ),
    }
    for name, (code, setup) in cases.items():
        now, then = beside_release(code, setup, 7)
        report(name, f"{now:.2f} s: {now / then:.2f}× the release", "1.25×", now <= 1.25 * then)


def main():
    against_the_release()
    derive(2)
    seconds, operations = {}, {}
    for n, limit in ((10, 1), (50, 5), (100, None), (200, None)):
        seconds[n] = best(partial(derive, n), 3, cold=True)
        operations[n] = int(re.search(r"(\d+) operations", derive(n).source)[1])
        figure = f"{seconds[n]:.2f} s, {operations[n]} operations"
        report(
            f"mean and variance of {n} generic classes",
            figure,
            limit and f"{limit} s",
            not limit or seconds[n] <= limit,
        )
    growth = seconds[100] / seconds[10], operations[100] / operations[10]
    report(
        "growth from 10 to 100 classes", "time {:.1f}×, operations {:.1f}×".format(*growth), "20×", max(growth) <= 20
    )
    for order, limit in ((10, 3), (20, None)):
        took = best(partial(moment, order), 2, cold=True)
        report(
            f"moment {order} of 3 generic classes", f"{took:.2f} s", limit and f"{limit} s", not limit or took <= limit
        )
