"""The sizes of a log's jobs while they depend on parameters, as on the size of a chunk.

Until every such parameter has a number, each class has a `PendingSize`, which only carries the parameters through
`Model.subs`. After that, the log and its classes get their real sizes, and are like any others.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import sympy as sp

from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ADVICE_TO_SET, ModelError, NoFormulaError, brief
from priooh._simulation.batches import Array
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.parse import Value, to_expr
from priooh._tables.expressions.open_expression import Term, value_of_term


@dataclass(frozen=True)
class OpenSizes:
    """What is known of the sizes. See _tables/expressions/open_expression.py."""

    text: str
    parameters: list[str]
    term: Term
    parts: list[Array]  # each has an entry for each job, or is one number

    def at(self, values: Mapping[str, float], jobs: int) -> Array:
        """The size of each of the log's `jobs`."""
        with np.errstate(all="ignore"):
            sizes = np.broadcast_to(value_of_term(self.term, self.parts, values), jobs)
        is_valid = np.isfinite(sizes) & (sizes >= 0)
        if not is_valid.all():
            setting = ", ".join(f"{name} = {value:g}" for name, value in values.items())
            raise ModelError(f"size: at {setting}, {brief(self.text)} is {sizes[~is_valid][0]:g} for some job")
        return sizes


class PendingSize(Distribution):
    """The size of a class whose log has `OpenSizes`. It holds the value so far of each of their parameters."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        attach(PendingSizeEngine(self, values))


class PendingSizeEngine(DistributionEngine):
    def __init__(self, public: Distribution, values: Mapping[str, Value]) -> None:
        super().__init__(public)
        self.parameters = {name: to_expr(value) for name, value in values.items()}

    def constraints(self) -> list[Constraint]:
        return []

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return engine_of(PendingSize({name: change(value) for name, value in self.parameters.items()}))

    def magnitude(self) -> sp.Expr:
        return sp.S.One

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        names = ", ".join(sorted(symbol.name for symbol in self.symbols))
        raise NoFormulaError(f"a log's sizes have no formula in {names}{ADVICE_TO_SET}")

    moment = tilted_moment = series_range = _refuse


def values_in(size: Distribution) -> dict[str, float] | None:
    """The numbers that the parameters of a `PendingSize` have, or None if some still lack one."""
    engine = engine_of(size)
    return None if engine.symbols else engine.floats
