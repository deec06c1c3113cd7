"""The sizes and estimates of a class, as the model gives them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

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
        return _with_numbers(self, frozenset((symbol.name, numbers[symbol]) for symbol in self.symbols))


@lru_cache(maxsize=4)  # every sum of one formula asks for the same
def _with_numbers(population: Population, numbers: frozenset[tuple[str, float]]) -> Population:
    values = {name: to_expr(number) for name, number in numbers}

    def put_in(distribution: DistributionEngine) -> DistributionEngine:
        return distribution.map_parameters(lambda value: substitute(value, values))

    return replace(population, size=put_in(population.size), error=population.error and put_in(population.error))
