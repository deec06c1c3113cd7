"""priooh simulate."""

from __future__ import annotations

import math
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

from priooh._cli.common import chosen_classes, model_of, number, print_json, quantiles_of, table
from priooh._errors import SIMULATE, ModelError, NoFormulaError
from priooh._formulas.moments import moment_name
from priooh._formulas.quantity import Quantity
from priooh._model import analysis_of
from priooh._simulation.batches import ORDERS, Estimate
from priooh._simulation.results import Observed, times_of


class _Pair(NamedTuple):
    exact: float | None
    simulated: Estimate
    heavy: bool = False  # the estimate has infinite variance, so its interval means little
    error: float = 0.0  # of an exact value that comes from an inversion
    noise: float = 0.0  # what rounding leaves in the estimate of a value that is exactly 0

    def remark(self) -> str:
        if self.exact is None or math.isnan(self.simulated.value):
            return ""
        is_equal = math.isclose(self.exact, self.simulated.value, rel_tol=1e-9, abs_tol=self.noise)
        if is_equal or self.exact in self.simulated:
            return "yes"
        return "no (heavy tail)" if self.heavy else "no"


def _compare(time: Quantity | None, observed: Observed, count: int, quantiles: dict[str, float]) -> dict[str, _Pair]:
    pairs = {}
    mean = observed.mean().value
    typical = mean if math.isfinite(mean) else 0.0
    for order in range(1, count + 1):
        estimate = observed.variance() if order == 2 else observed.moment(order)
        exact = float(time.variance() if order == 2 else time.moment(order)) if time else None
        heavy = time is not None and exact not in estimate and float(time.moment(2 * order)) == math.inf
        pairs[moment_name(order)] = _Pair(exact, estimate, heavy, noise=1e-12 * typical**order)
    for name, p in quantiles.items():
        exact, error = time.quantile(p, return_error=True) if time else (None, 0.0)
        pairs[name] = _Pair(exact, observed.quantile(p), error=error)
    return pairs


def run(options: Namespace) -> None:
    model = model_of(options)
    numbers, quantiles = chosen_classes(model, options), quantiles_of(options, [0.99])
    if not 1 <= options.moments <= ORDERS:
        raise ModelError(f"--moments: a simulation gives 1 to {ORDERS} moments")
    simulation = model.simulate(options.jobs, seed=options.seed, warmup=options.warmup)
    classes, note = {}, None
    for k in numbers:
        try:
            time = analysis_of(model).time(options.of, k)
            time.mean()
        except NoFormulaError as error:
            time, note = None, str(error).partition(SIMULATE)[0]
        classes[model.classes[k - 1].name] = _compare(
            time, times_of(simulation, options.of, k), options.moments, quantiles
        )
    period: Quantity | None = None
    share = None
    with suppress(NoFormulaError):
        period, share = model.busy_period(), min(float(model.load()), 1.0)
    busy, load = _compare(period, simulation.busy_period(), options.moments, {}), _Pair(share, simulation.load())
    if options.json:

        def entries(pairs: dict[str, _Pair]) -> dict[str, object]:
            return {name: {"exact": pair.exact, "simulated": asdict(pair.simulated)} for name, pair in pairs.items()}

        listed = [{"name": name, **entries(pairs)} for name, pairs in classes.items()]
        run_facts = {"jobs": simulation.jobs, "seed": simulation.seed, "saturated": simulation.saturated}
        print_json({**run_facts, **entries({"load": load}), "busy_period": entries(busy), "classes": listed})
        return
    server = {"share busy": load} | {f"busy period {name}": pair for name, pair in busy.items()}
    rows = [
        [name, quantity, number(pair.exact, pair.error), str(pair.simulated), pair.remark()]
        for name, pairs in [*classes.items(), ("(server)", server)]
        for quantity, pair in pairs.items()
    ]
    print(f"{options.of.capitalize()} times of {simulation.jobs:,} simulated jobs, seed {simulation.seed}:\n")
    print(table([["class", "quantity", "exact", "simulated", "within"], *rows], text_columns=2))
    print("\nThe intervals are 95% ones, so about 1 in 20 misses by chance." + (f"\nUnknown: {note}." if note else ""))
