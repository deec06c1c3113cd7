"""Scheduling by size."""

import numpy as np
from most_queue.theory.srpt.mg1_srpt import MG1SrptCalc

from priooh import Empirical, Exponential, PauseResume, lambdify
from priooh._transforms.by_size.cells import cells_of
from tests.benchmarks.release import beside_release
from tests.benchmarks.timing import best, report, side_by_side
from tests.support.by_size import EXPONENTIAL, QUARTERS, one_class
from tests.support.models import REFERENCE

WITHOUT_THESE_FORMULAS = "d5ee182"  # the last commit before them
PILOT_JOBS = 1_000_000


def mean_and_variance(model):
    time = model.response_time(1)
    return {"mean": time.mean(), "variance": time.variance()}


def beside_most_queue():
    """Each call has a new rate, and in the slow case a new size too, so that nothing is remembered."""
    rates = iter(np.linspace(0.69, 0.71, 1000))

    def theirs():
        calculator = MG1SrptCalc()
        calculator.set_sources(next(rates))
        calculator.set_servers(1.0, "M")
        return calculator.run().v[0]

    plain = lambdify(mean_and_variance(one_class(EXPONENTIAL, rate="lam")))
    general = lambdify(mean_and_variance(one_class(Exponential(mean="s"), PauseResume("c", "c"), "lam")))
    calls = {
        "theirs": theirs,
        "without overhead": lambda: plain(lam=next(rates)),
        "with overhead and a new size": lambda: general(lam=0.7, c=0.25, s=next(rates) / 0.7),
    }
    times = side_by_side(calls)
    baseline = times.pop("theirs")
    for what, time in times.items():
        figure = f"{1e3 * time:.1f} ms: {time / baseline:.2f}× most-queue's mean"
        report(f"mean and variance, {what}", figure, "1×", time <= baseline)


def growth_with_the_log():
    def analyse(sizes):
        cells_of.cache_clear()
        model = one_class(Empirical(sizes), QUARTERS, 0.6, margin=0.3)
        return [float(formula) for formula in mean_and_variance(model).values()]

    sizes = np.random.default_rng(0).lognormal(-0.5, 1, 10**6)
    times = side_by_side({count: lambda count=count: analyse(sizes[:count]) for count in (10**4, 10**5, 10**6)}, 3)
    for count, target in ((10**5, "15×"), (10**6, None)):
        ratio = times[count] / times[count // 10]
        report(
            f"mean and variance of {count:,} distinct sizes",
            f"{times[count]:.2f} s: {ratio:.1f}× a tenth",
            target,
            ratio < 15,
        )


def p99_beside_simulation():
    """A pilot run tells how many jobs give ±1% with 95% confidence, and how long each takes."""
    sample = Empirical(np.random.default_rng(0).lognormal(-0.5, 1, 10**5))
    cases = {
        "exponential sizes": lambda: one_class(EXPONENTIAL, QUARTERS, 0.6),
        "four sizes": lambda: one_class(Empirical([0.4, 1.1, 2.3, 5], weights=[5, 3, 1, 1]), QUARTERS, 0.35),
        "100,000 measured sizes": lambda: one_class(sample, QUARTERS, 0.6),
        "exponential sizes and errors": lambda: one_class(EXPONENTIAL, QUARTERS, 0.6, estimate_error=EXPONENTIAL),
    }
    for what, model in cases.items():
        runs = []
        pilot = best(lambda model=model, runs=runs: runs.append(model().simulate(PILOT_JOBS, seed=1)), 1)
        estimate = runs[0].response_time(1).quantile(0.99)
        simulation = pilot * ((estimate.high - estimate.low) / 2 / (0.01 * estimate.value)) ** 2
        cells_of.cache_clear()
        exact = best(lambda model=model: model().response_time(1).quantile(0.99), 1, cold=True)
        report(f"p99, {what}", f"{exact:.1f} s: {exact / simulation:.2f}× simulating to ±1%", "1×", exact < simulation)


def without_a_discipline():
    setup = f"model = load({str(REFERENCE / 'three-classes.toml')!r})"
    cases = {
        "variances of 50 classes": "m = Model.generic(50)\n[m.response_time(k + 1).variance() for k in range(50)]",
        "percentiles": "[model.response_time(k).quantile([0.5, 0.99]) for k in (1, 2, 3)]",
        "advice": "capacity(model), compare_preemption(model), best_order(model)",
        "simulating 300,000 jobs": "model.simulate(300_000, seed=1)",
    }
    for what, code in cases.items():
        now, then = beside_release(code, setup, 5, WITHOUT_THESE_FORMULAS)
        report(
            f"no discipline: {what}", f"{now:.2f} s: {now / then:.2f}× before", "1×, to within 10%", now <= 1.1 * then
        )


def main():
    beside_most_queue()
    growth_with_the_log()
    p99_beside_simulation()
    without_a_discipline()
