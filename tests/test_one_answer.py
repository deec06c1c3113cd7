"""Random models with every rule and limit give one answer: in every unit of time, and by every route."""

import ctypes
import math
import random
from itertools import product

import numpy as np
import pytest
import sympy as sp

import priooh
from priooh import (
    Checkpoints,
    Empirical,
    Erlang,
    Exponential,
    InterruptibleResume,
    JobClass,
    LogClass,
    Model,
    NonPreemptive,
    PauseResume,
    RepeatDifferent,
    RepeatIdentical,
    Uniform,
)
from tests.support.algebra import assert_limit, assert_root, assert_series
from tests.support.tools import need, run

CHAINS = ["pause-resume", "interruptible-resume", "interruptible-resume-repause"]
# What a preemption does to the work, and the limit on it: every pair that has formulas.
WORKS = [
    *product(["kept"], [None, "quantum", "checkpoint", "min_run"]),
    *product(["different", "identical"], [None, "min_run"]),
    ("none", None),
]
# Each chain meets each pair once. The README's tests take one model, and leave the rest to the whole check.
SEEDS = [pytest.param(seed, marks=[] if seed == 7 else pytest.mark.slow) for seed in range(3 * len(WORKS))]


class RandomQueue:
    """Three classes with untidy numbers. The seed decides the lowest one's rule, and every time is in this unit."""

    def __init__(self, seed, unit=1):
        self.seed, self.unit = seed, unit
        self.work, self.limit = WORKS[seed % len(WORKS)]
        self.draw = random.Random(seed)
        self.size = self.time(1.5, 2.5)
        self.step = self.size / self.draw.choice([3, 7]) if seed % 2 else self.time(0.4, 1.2)
        self.pause = self.time(0.1, 0.3)
        self.rates = [self.number(0.07, 0.13) / unit for _ in range(3)]
        self.sizes = [self.distribution(0.6), self.distribution(1)]
        self.overheads = {"resume": self.distribution(0.2)}
        self.overheads |= {key: self.distribution(0.1) for key in ("warmup", "cooldown") if self.draw.random() < 0.3}
        self.mid_rule = self.draw.choice([PauseResume(self.distribution(0.2)), NonPreemptive()])
        self.threshold = "web" if self.draw.random() < 0.4 else None
        self.batch = self.draw.choice([1, 1, 2])

    def number(self, low, high):
        return round(self.draw.uniform(low, high), 3)

    def time(self, low, high):
        return self.number(low, high) * self.unit

    def distribution(self, mean):
        mean = self.time(0.7 * mean, 1.3 * mean)
        return self.draw.choice(
            [mean, Exponential(mean=mean), Erlang(shape=2, mean=mean), Uniform(mean / 3, 1.6 * mean)]
        )

    def closed_form_sizes(self):
        """Those for which the lowest class has formulas without numerical sums."""
        exponential = Exponential(mean=self.size / 2)
        return [exponential] if (self.work, self.limit) == ("kept", "min_run") else [self.size, exponential]

    def rule(self, pause, step):
        if self.work == "none":
            return NonPreemptive(warmup=pause)
        settings = self.overheads | {"pause": pause, "preempted_by": self.threshold}
        if self.limit:
            settings[self.limit] = Checkpoints(step, self.pause / 2) if self.limit == "checkpoint" else step
        chain = CHAINS[(self.seed + self.seed // len(WORKS)) % 3]
        if self.work != "kept":
            return (RepeatDifferent if self.work == "different" else RepeatIdentical)(chain=chain, **settings)
        if chain == "pause-resume":
            return PauseResume(**settings)
        return InterruptibleResume(repause=chain.endswith("repause"), **settings)

    def model(self, size, pause=None, step=None):
        return Model(
            [
                JobClass("web", self.rates[0], self.sizes[0]),
                JobClass("mid", self.rates[1], self.sizes[1], self.mid_rule, batch=self.batch),
                JobClass("low", self.rates[2], size, self.rule(pause or self.pause, step or self.step)),
            ]
        )


# Units.


def in_the_unit(queue):
    """Results of every kind, each divided by the power of the unit that it should scale with."""
    unit, found = queue.unit, {}
    sizes = queue.closed_form_sizes()
    size = sizes[queue.seed // 2 % len(sizes)]
    model = queue.model(size)
    for name in ("web", "low"):
        time = model.response_time(name)
        found[f"mean of {name}"] = float(time.mean()) / unit
        found[f"variance of {name}"] = float(time.variance()) / unit**2
        found[f"p95 of {name}"] = time.quantile(0.95) / unit
    found |= algebra(queue, size) | advice(queue, size)
    return found | replayed(queue)


def algebra(queue, size):
    unit, pause = queue.unit, queue.pause
    mean = queue.model(size, pause="c").response_time("web").mean()
    gap = mean - float(mean.subs(c=1.7 * pause))
    roots = [float(root) for root in gap.solve("c")]
    assert roots == pytest.approx([1.7 * pause], rel=1e-8)
    assert_root(gap, "c", roots[0])
    series, at_zero, slope = mean.series("c", 2), mean.limit("c", 0), (mean / sp.Symbol("c")).limit("c", sp.oo)
    assert_series(mean, "c", 0, 2, series, unit)
    assert_limit(mean, "c", 0, at_zero, unit)
    assert_limit(mean / sp.Symbol("c"), "c", sp.oo, slope, unit)
    simple = mean.simplify().expr
    return {
        "series": float(series.subs(c=pause)) / unit,
        "limit at 0": float(at_zero) / unit,
        "slope at infinity": float(slope),
        "simplified": float(simple.xreplace(dict.fromkeys(simple.free_symbols, sp.Float(pause, 40)))) / unit,
    }


def advice(queue, size):
    unit, model = queue.unit, queue.model(size)
    comparison, ordering = priooh.compare_preemption(model), priooh.best_order(model, thresholds=True)
    found = {
        "capacity": priooh.capacity(model, {"web": 2 * unit}).factor,
        "pausing": priooh.time_shares(model)["pause"],
        "pays": comparison.pays,
        "break-even": comparison.break_even,
        "order": str((ordering.order, ordering.non_preemptive, ordering.preempted_by)),
        "cost of the order": ordering.cost / unit,
    }
    if queue.limit:
        tuning = priooh.optimize(queue.model(size, step="q"), {"q": (0.1 * unit, 3 * unit)})
        found["tuned cost"] = tuning.cost / unit
    return found


def replayed(queue):
    """The log is so coarse that many of its events coincide."""
    rng, unit = np.random.default_rng(queue.seed), queue.unit
    log = {
        "at": rng.integers(0, 25, 400).cumsum() * 0.1 * unit,
        "work": rng.integers(1, 12, 400) * 0.1 * unit,
        "kind": rng.choice(["web", "mid", "low"], 400),
    }
    classes = [LogClass("web", "kind == 'web'"), LogClass("mid", "kind == 'mid'", queue.mid_rule)]
    classes.append(LogClass("low", preemption=queue.rule(0.1 * unit, 0.3 * unit)))
    replay = priooh.from_log(log, classes, time="at", size="work").replay()
    return {f"replay of {c.name}": replay.response_time(c.name).mean() / unit for c in classes}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_result_scales_with_the_unit_of_time(seed):
    expected = in_the_unit(RandomQueue(seed))
    for unit in (1e-6, 1e5):
        for what, value in in_the_unit(RandomQueue(seed, unit)).items():
            # An inversion is only promised 1e-4 in probability, and a tuned value is rounded to six digits.
            tolerance = 2e-3 if what.startswith("p95") else 1e-5 if what == "tuned cost" else 1e-8
            same = pytest.approx(expected[what], rel=tolerance, abs=0) if isinstance(value, float) else expected[what]
            assert value == same, (what, unit)


# Routes.


def formulas(model):
    found = {"load": model.load()}
    for name in ("web", "low"):
        time = model.response_time(name)
        found |= {f"mean_{name}": time.mean(), f"variance_{name}": time.variance()}
    return found


def compiled(outputs, library):
    """The generated C as a function of the parameters, in alphabetical order."""
    library.with_suffix(".c").write_text(priooh.generate(outputs, "c"))
    run(need("cc"), "-std=c99", "-shared", "-fPIC", "-o", library, library.with_suffix(".c"), "-lm")
    evaluate = ctypes.CDLL(str(library)).evaluate
    evaluate.restype = ctypes.c_char_p

    def call(*values):
        results = (ctypes.c_double * len(outputs))()
        assert evaluate(*map(ctypes.c_double, values), results) is None
        return list(results)

    return call


def steps_to_try(queue):
    """An ordinary step, ties with the floats on both sides of them, and steps far beyond the size."""
    ties = [queue.size / count for count in (1, 3)]
    near_ties = [math.nextafter(tie, side) for tie in ties for side in (0, math.inf)]
    return [queue.step, *ties, *near_ties, 4e3 * queue.size, 1e7 * queue.size] if queue.limit else [queue.step]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_gives_the_same_numbers(seed, tmp_path):
    queue = RandomQueue(seed, unit=[1, 3.7e-6, 86_400][seed % 3])
    for number, size in enumerate(queue.closed_form_sizes()):
        model = queue.model(size, "c", "q")
        outputs = formulas(model)
        function, in_c = priooh.lambdify(outputs), compiled(outputs, tmp_path / f"model{number}.so")
        for step in steps_to_try(queue):
            point = {"c": queue.pause, "q": step} if queue.limit else {"c": queue.pause}
            row = priooh.sweep(model, point, classes=["web", "low"])
            routes = {
                "subs": [float(formula.subs(point)) for formula in outputs.values()],
                "lambdify": list(function(**point).values()),
                "C": in_c(*point.values()),
                "sweep": [row[name][0] for name in outputs],
            }
            if size == queue.size:
                routes["sample"] = list(map(float, formulas(queue.model(Empirical([size]), step=step)).values()))
            expected = list(map(float, formulas(queue.model(size, step=step)).values()))
            assert not any(map(math.isnan, expected))
            for route, found in routes.items():
                assert found == pytest.approx(expected, rel=1e-8, abs=0), (route, size, step)
