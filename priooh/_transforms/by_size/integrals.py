"""The nodes of nodes.py as integrals over the distribution function F of an unknown size.

With exact estimates a job is known by its size, which is also its estimate. So a function of the job is a function of
one variable, like a function of the rank, and both are defined in r. F is taken to be continuous, and the queue stable.
"""

from __future__ import annotations

import re

import sympy as sp

from priooh._distributions.unknown import UnknownEngine
from priooh._errors import NoFormulaError
from priooh._symbolic.definitions import Named, define, define_input
from priooh._symbolic.functions_of_rank import BOUND, FREE, FunctionAt, integral
from priooh._symbolic.guards import Guard
from priooh._symbolic.notation import label
from priooh._symbolic.rewrite import Rewriter
from priooh._transforms.by_size import nodes, notation
from priooh._transforms.by_size.nodes import SIZE, SumNode, VariableFinder
from priooh._transforms.by_size.population import Population
from priooh._transforms.by_size.running_sums import Scheduling


def _name_of_distribution_function(population: Population) -> str:
    """F for the size "S", F1 for "S1", and F_work for "work"."""
    size = population.size
    if not isinstance(size, UnknownEngine) or size.scale != 1 or not population.has_exact_estimates:
        raise NoFormulaError(
            "for a size that is not known, we have integrals only if it is one Unknown without a scale, "
            "and if the estimates are exact"
        )
    return f"F{size.name[1:]}" if re.fullmatch(r"S\d*", size.name) else f"F_{size.name}"


def distribution_function_input(population: Population) -> Named:
    """The input that stands for F among a formula's parameters."""
    name = _name_of_distribution_function(population)
    return define_input(label(name, name=name))


def as_integrals(function: sp.Expr, scheduling: Scheduling, tagged: Population) -> sp.Expr:
    """The mean of a function of the job over the tagged jobs, which are those of the class or have one size."""
    writer = _IntegralWriter(scheduling)
    (written,) = writer.run([function])
    if tagged.size.is_known:
        return FunctionAt(written, tagged.size.moment(1))
    return writer.over_sizes(written, sp.S.Zero, sp.oo)


class _IntegralWriter(Rewriter):
    """Rewrites each function of the rank or of the job as a function of r."""

    def __init__(self, scheduling: Scheduling) -> None:
        super().__init__({SIZE: FREE})
        self._varies = VariableFinder()
        self._margin = scheduling.margin
        self._rank_falls = scheduling.rank_falls
        self._distribution_function = sp.Function(_name_of_distribution_function(scheduling.population))

    def keeps(self, symbol: Named) -> bool:
        return not self._varies(symbol)

    def definition(self, symbol: Named, value: sp.Expr) -> sp.Expr:
        return FunctionAt(define(notation.with_rank(symbol.label), value), FREE)

    def node(self, expr: sp.Expr) -> sp.Expr:
        if not self._varies(expr):
            return expr
        if isinstance(expr, Guard):
            return self(expr.usual)
        if isinstance(expr, nodes.ServedShare):
            return sp.S.One
        if isinstance(expr, nodes.MeanOverSome):
            return self._mean_over_some(expr)
        if isinstance(expr, SumNode):
            return self._of_rank_function(expr)
        return super().node(expr)

    def over_sizes(self, function: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """∫ function dF between two sizes."""
        if not function.has(FREE):
            return function * (self._probability_below(high) - self._probability_below(low))
        return integral(function, low, high, weight=self._distribution_function(BOUND).diff(BOUND))

    def _probability_below(self, size: sp.Expr) -> sp.Expr:
        if size is sp.oo:
            return sp.S.One
        return sp.S.Zero if size == 0 else self._distribution_function(size)

    def _mean_over_some(self, node: nodes.MeanOverSome) -> sp.Expr:
        least_preempted = FREE + self._margin
        limits = {
            nodes.Below: (sp.S.Zero, FREE),
            nodes.Through: (sp.S.Zero, FREE),
            nodes.Above: (FREE, sp.oo),
            nodes.WithinMargin: (FREE, least_preempted),
            nodes.FallingPast: (least_preempted, sp.oo),
        }
        return self.over_sizes(self(node.body), *limits[type(node)])

    def _of_rank_function(self, node: SumNode) -> sp.Expr:
        function = self(node.body)
        if isinstance(node, nodes.AtEstimate):
            return function
        if isinstance(node, nodes.UpTo):
            return integral(function, -self._margin, FREE)
        if isinstance(node, nodes.Along):
            return self._along(function)
        if not self._rank_falls:
            return self.over_sizes(self._along(function), FREE + self._margin, sp.oo)
        # Each job that starts above a rank does one unit of work for each unit of rank there.
        return integral((1 - self._distribution_function(FREE + self._margin)) * function, FREE, sp.oo)

    def _along(self, function: sp.Expr) -> sp.Expr:
        if self._rank_falls:
            return integral(function, -self._margin, FREE - self._margin)
        return FREE * FunctionAt(function, FREE - self._margin)
