"""What a formula remembers of the model that it came from.

A formula outlives its model: it can be pickled, given values, or combined with a formula of another model. It still
has to refuse values that its model would refuse, and generated code has to say which model it is for. So each formula
carries a tuple of origins, one for each model that went into it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from priooh._algebra.sample_points import SamplePoints
from priooh._algebra.scale import Scale
from priooh._symbolic.constraints import Constraint, restrict
from priooh._symbolic.parse import substitute
from priooh._symbolic.rewrite import Rewriter


@dataclass(frozen=True, eq=False)
class Origin:
    """What a formula remembers of one model."""

    about: tuple[str, ...]  # The lines that describe the model in generated code.
    parameters: tuple[sp.Symbol, ...]  # All that the model has, also those that the formula does not hold.
    domain: tuple[Constraint, ...]  # What the parameters must satisfy.

    # The model's typical times and its rates tell the algebra how large each parameter is likely to be.
    times: tuple[sp.Expr, ...]
    rates: tuple[sp.Expr, ...]

    def with_values(
        self, values: Mapping[str, sp.Expr], more_constraints: tuple[Constraint, ...], put_in: Rewriter
    ) -> Origin:
        """The origin after some parameters got `values`. It raises if they break the domain or `more_constraints`.

        `put_in` is the rewriter that puts these values into the formula itself.
        """
        settings = ", ".join(f"{name} = {value}" for name, value in values.items())
        return Origin(
            about=(*self.about, f"With {settings}."),
            parameters=tuple(parameter for parameter in self.parameters if parameter.name not in values),
            domain=restrict(self.domain + more_constraints, values),
            times=tuple(put_in.run(list(self.times))),
            rates=tuple(put_in.run(list(self.rates))),
        )

    def without(self, name: str) -> Origin:
        """The origin of a result from which this parameter has gone, as it has from a limit or a root."""
        parameters = tuple(parameter for parameter in self.parameters if parameter.name != name)
        domain = tuple(constraint for constraint in self.domain if name not in names_in(constraint))
        return replace(self, parameters=parameters, domain=domain)


def names_in(constraint: Constraint) -> set[str]:
    """The names of the parameters that a constraint is about."""
    return {symbol.name for symbol in constraint.expr.free_symbols}


def merged(*groups: Iterable[Origin]) -> tuple[Origin, ...]:
    """The origins of all the groups, each only once."""
    return tuple(dict.fromkeys(origin for group in groups for origin in group))


def joint_domain(origins: Iterable[Origin]) -> list[Constraint]:
    """The constraints of all the origins, each only once."""
    return list(dict.fromkeys(constraint for origin in origins for constraint in origin.domain))


def description(origins: Iterable[Origin]) -> list[str]:
    """The lines that describe the models. Origins with the same description share it."""
    distinct = dict.fromkeys(origin.about for origin in origins)
    return [line for lines in distinct for line in lines]


def scale_of(origins: Sequence[Origin]) -> Scale:
    """How large each parameter is likely to be."""
    times = [time for origin in origins for time in origin.times]
    rates = [rate for origin in origins for rate in origin.rates]
    return Scale(times, rates)


def sample_points(origins: Sequence[Origin], variable: sp.Symbol) -> SamplePoints:
    """Points in the domain, at which the algebra checks a series, a limit or a root in `variable`."""
    # Two models may each have their own symbol with the variable's name.
    one_symbol = {variable.name: variable}
    domain = [replace(c, expr=substitute(c.expr, one_symbol)) for c in joint_domain(origins)]
    return SamplePoints(scale_of(origins), domain, variable)
