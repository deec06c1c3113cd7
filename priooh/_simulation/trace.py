"""Replaying a trace: recorded arrivals and sizes are sent through the scheduling rules. Only overheads are random."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from priooh._decimals import in_ticks
from priooh._simulation import ticks
from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Trace
from priooh._simulation.replayed import Replayed
from priooh._simulation.server import Server


@dataclass(frozen=True)
class TraceOutcome:
    """What a replay found. Each list has an entry for each class."""

    times: list[dict[str, Replayed]]  # by the kind of time
    spent: list[float]  # the server time that the class took, with its overheads

    def of(self, kind: str, index: int) -> Replayed:
        """The "response", "waiting" or "residence" times of the class at this index."""
        return self.times[index][kind]


def replay_trace(classes: list[ClassRules], trace: Trace, rng: np.random.Generator) -> TraceOutcome:
    """Start with an empty system, and serve every job of the trace."""
    per_unit = ticks.common_tick(classes, trace)
    if per_unit is not None:
        classes = [ticks.rules_in_ticks(rules, per_unit) for rules in classes]
        trace = ticks.trace_in_ticks(trace, per_unit)

    server = Server(classes, rng, trace=trace)
    server.run()

    times = []
    for responses, waits in zip(server.responses, server.waits, strict=True):
        by_kind: dict[str, list[float] | Array] = {
            "response": responses,
            "waiting": waits,
            "residence": np.subtract(responses, waits),
        }
        times.append({kind: Replayed(_in_units(values, per_unit)) for kind, values in by_kind.items()})
    return TraceOutcome(times, _in_units(server.spent, per_unit).tolist())


def _in_units(times: list[float] | Array, per_unit: Fraction | None) -> Array:
    """The server's times in the trace's own unit. They are in ticks, unless `per_unit` is None."""
    if per_unit is None:
        return np.array(times)
    return in_ticks(np.array(times), 1 / per_unit)
