"""A simulation of a model, with each simulated value beside the exact one."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

from priooh._errors import ModelError, NoFormulaError, reason_of
from priooh._formulas.moments import moment_name
from priooh._formulas.quantity import Quantity
from priooh._model import Model, analysis_of
from priooh._reports.question import Question, class_name, shown_moment
from priooh._simulation.batches import HIGHEST_SIMULATED_MOMENT, Estimate
from priooh._simulation.results import Observed, times_of

# A time that never varies has an interval of no width, so values that differ only by rounding must count as equal.
_RELATIVE_TOLERANCE = 1e-9
_ROUNDING_NOISE = 1e-12  # times the scale of a moment, for one whose exact value is 0


@dataclass(frozen=True)
class SimulatedValue:
    """One simulated quantity beside its exact value."""

    exact: float | None  # None if it has no formula
    estimate: Estimate
    exact_error: float = 0.0  # An exact percentile comes from a numerical inversion, and so has an error too.
    rounding_noise: float = 0.0  # what rounding may leave in the estimate of a value that is exactly 0
    # The interval misses the exact value, but it means little, because the estimate has infinite variance.
    misses_by_heavy_tail: bool = False

    @property
    def agrees(self) -> bool | None:
        """Whether the exact value lies in the estimate's interval. It is None if either of them is unknown."""
        if self.exact is None or math.isnan(self.estimate.value):
            return None
        if math.isclose(self.exact, self.estimate.value, rel_tol=_RELATIVE_TOLERANCE, abs_tol=self.rounding_noise):
            return True
        return self.exact in self.estimate


@dataclass(frozen=True)
class SimulationReport:
    """One run of the simulator. The values of a time are under names such as "mean", "moment3" and "p99"."""

    jobs: int
    seed: int
    saturated: tuple[str, ...]  # the classes whose queues kept growing
    classes: dict[str, dict[str, SimulatedValue]]  # by the class's name
    share_busy: SimulatedValue
    busy_period: dict[str, SimulatedValue]
    why_no_formula: str | None  # None if the time of every class has a formula


def simulation_report(
    model: Model, question: Question, jobs: int, seed: int | None, warmup: int | None
) -> SimulationReport:
    """Simulate the model, and compare the times of its classes, its load and its busy period with the formulas."""
    require_simulated_moments(question.moment_count)
    simulation = model.simulate(jobs, seed=seed, warmup=warmup)

    classes = {}
    why_no_formula = None
    for k in question.classes:
        time: Quantity | None
        try:
            time = _exact_time(model, question.of, k)
        except NoFormulaError as error:
            time = None
            why_no_formula = reason_of(error)
        observed = times_of(simulation, question.of, k)
        moments = _compare_moments(time, observed, question.orders)
        classes[class_name(model, k)] = moments | _compare_percentiles(time, observed, question.quantiles)

    exact_busy_period, exact_share_busy = _exact_busy_period_and_share(model)
    return SimulationReport(
        jobs=simulation.jobs,
        seed=simulation.seed,
        saturated=simulation.saturated,
        classes=classes,
        busy_period=_compare_moments(exact_busy_period, simulation.busy_period(), question.orders),
        share_busy=SimulatedValue(exact_share_busy, simulation.load()),
        why_no_formula=why_no_formula,
    )


def require_simulated_moments(count: int) -> None:
    """Raise unless a simulation can give so many moments."""
    if not 1 <= count <= HIGHEST_SIMULATED_MOMENT:
        raise ModelError(f"--moments: a simulation gives 1 to {HIGHEST_SIMULATED_MOMENT} moments")


def _exact_time(model: Model, of: str, k: int) -> Quantity:
    """The time of class k. Its mean is derived too, so that a missing formula is noticed here."""
    time = analysis_of(model).time(of, k)
    time.mean()
    return time


def _exact_busy_period_and_share(model: Model) -> tuple[Quantity | None, float | None]:
    """The busy period and the share of time that the servers are busy. Each is None if it has no formula."""
    busy_period = share = None
    with suppress(NoFormulaError):
        share = min(float(model.load()), 1.0)
        busy_period = model.busy_period()
    return busy_period, share


def _compare_moments(time: Quantity | None, observed: Observed, orders: range) -> dict[str, SimulatedValue]:
    mean = observed.mean().value
    scale = mean if math.isfinite(mean) else 0.0
    return {moment_name(order): _compare_moment(time, observed, order, scale) for order in orders}


def _compare_moment(time: Quantity | None, observed: Observed, order: int, scale: float) -> SimulatedValue:
    estimate = shown_moment(observed, order)
    if time is None:
        return SimulatedValue(None, estimate)
    exact = float(shown_moment(time, order))
    # The estimate of a moment has finite variance only if the moment of twice its order is finite.
    misses_by_heavy_tail = exact not in estimate and float(time.moment(2 * order)) == math.inf
    noise = _ROUNDING_NOISE * scale**order
    return SimulatedValue(exact, estimate, rounding_noise=noise, misses_by_heavy_tail=misses_by_heavy_tail)


def _compare_percentiles(
    time: Quantity | None, observed: Observed, quantiles: dict[str, float]
) -> dict[str, SimulatedValue]:
    values = {}
    for name, p in quantiles.items():
        if time is None:
            values[name] = SimulatedValue(None, observed.quantile(p))
        else:
            exact, error = time.quantile(p, return_error=True)
            values[name] = SimulatedValue(exact, observed.quantile(p), exact_error=error)
    return values
