"""Deriving and lambdifying formulas."""

import re
from functools import partial

import priooh
from tests.benchmarks.timing import best, report


def mean_and_variance(model):
    times = {c.name: model.response_time(c.name) for c in model.classes}
    return {f"{kind}_{name}": getattr(time, kind)() for name, time in times.items() for kind in ("mean", "variance")}


def derive(n):
    return priooh.lambdify(mean_and_variance(priooh.Model.generic(n)))


def moment(order):
    model = priooh.Model.generic(3)
    return priooh.lambdify({f"m{k}": model.response_time(k).moment(order) for k in (1, 2, 3)})


def main():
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
