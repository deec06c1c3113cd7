"""The sizes and estimates of a class, as the model gives them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from priooh._classes.discipline import LoggedEstimates
from priooh._distributions.engine import DistributionEngine
from priooh._symbolic.parse import substitute, to_expr


@dataclass(frozen=True)
class Population:
    """An estimate is the size times the `error`, or is `logged` beside the size, or else is exact."""

    size: DistributionEngine
    error: DistributionEngine | None = None
    logged: LoggedEstimates | None = None

    @property
    def has_exact_estimates(self) -> bool:
        return self.error is None and self.logged is None

    @property
    def symbols(self) -> set[sp.Symbol]:
        """Its parameters."""
        return self.size.symbols | (self.error.symbols if self.error else set())

    def with_numbers(self, numbers: dict[sp.Symbol, float]) -> Population:
        """The population with these numbers for its parameters."""
        if not self.symbols:
            return self
        values = {symbol.name: to_expr(numbers[symbol], signed=True) for symbol in self.symbols}

        def put_in(distribution: DistributionEngine) -> DistributionEngine:
            return distribution.map_parameters(lambda value: substitute(value, values))

        return replace(self, size=put_in(self.size), error=self.error and put_in(self.error))
