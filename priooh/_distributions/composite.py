"""What mixtures and sums share."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from priooh._distributions.engine import DistributionEngine, TailFeature
from priooh._symbolic.domain import Constraint


class _Compound(DistributionEngine):
    components: tuple[DistributionEngine, ...]

    def rebuilt(self, parts: list[DistributionEngine], change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        raise NotImplementedError

    @property
    def key(self) -> str:
        return f"{self!r} of {[part.key for part in self.components]}"

    def constraints(self) -> list[Constraint]:
        return [constraint for part in self.components for constraint in part.constraints()]

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        return self.rebuilt([part.map_parameters(change) for part in self.components], change)

    def scaled(self, factor: sp.Expr) -> DistributionEngine:
        return self.rebuilt([part.scaled(factor) for part in self.components], lambda value: value)

    def in_class(self, k: int, preemption_rate: sp.Expr, rate_latex: str) -> DistributionEngine:
        parts = [part.in_class(k, preemption_rate, rate_latex) for part in self.components]
        return self.rebuilt(parts, lambda value: value)

    @property
    def is_known(self) -> bool:
        return all(part.is_known for part in self.components)

    def tail_features(self) -> set[TailFeature]:
        return set().union(*(part.tail_features() for part in self.components))
