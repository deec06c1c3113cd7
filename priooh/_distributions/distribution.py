"""The public base class of all distributions. Each one's mathematics is in its engine: see engine.py."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from priooh._distributions.arguments import check_order
from priooh._distributions.engine import DistributionEngine, call_text, engine_of
from priooh._distributions.subclass_hooks import SubclassEngine, SubclassHooks, connect_hooks
from priooh._symbolic.constraints import require
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.view import plain_expression

# For each `dist` of the model file, the class or function that makes it. Its arguments are the file's keys.
KINDS: dict[str, Callable[..., Distribution]] = {}


class Distribution(SubclassHooks):
    """The distribution of a duration V ≥ 0, such as a job's size or a pause.

    This is the base class of `Exponential`, `Empirical` and the others. Distributions are immutable, and `a + b` is
    the sum of two independent ones. For a distribution that has no class, use `FromLST` or `Empirical`.

    There is no need to subclass it. Its members that start with an underscore serve only the subclasses that users
    wrote for earlier releases.

    Parameters
    ----------
    **fields : number, SymPy expression or str
        The parameters of such a subclass. Text names a symbol, or is arithmetic on symbols.

    Examples
    --------
    >>> from priooh import Deterministic, Exponential
    >>> size = Deterministic(1) + Exponential(mean="m")
    >>> size.mean(), size.variance()
    (m + 1, m**2)
    """

    def __init_subclass__(cls, dist: str | None = None) -> None:
        if dist:
            KINDS[dist] = cls

    def __init__(self, **fields: Value) -> None:
        # Only users' subclasses get here. A built-in distribution attaches an engine of its own.
        attach(SubclassEngine(self, self._DOMAINS, self._TIMES, **fields))

    def lst(self, s: Value) -> sp.Expr:
        """The Laplace-Stieltjes transform E[e^(−sV)].

        Parameters
        ----------
        s : number, SymPy expression or str
            Where to take it. It must not be negative.

        Returns
        -------
        SymPy expression

        Examples
        --------
        >>> from priooh import Exponential
        >>> Exponential(mean=2).lst("s")
        1/(2*s + 1)
        """
        point = to_expr(s)
        require("s", point, "nonnegative").check()
        return plain_expression(engine_of(self).lst(point))

    def moment(self, order: int) -> sp.Expr:
        """The raw moment E[V^order].

        Parameters
        ----------
        order : int
            From 0 to 40.

        Returns
        -------
        SymPy expression
            It is `sympy.oo` if the moment does not exist.

        Examples
        --------
        >>> from priooh import Pareto
        >>> size = Pareto(shape=3, minimum=1)
        >>> size.moment(2), size.moment(3)
        (3, oo)
        """
        return plain_expression(engine_of(self).moment_at(check_order(order), sp.S.Zero))

    def mean(self) -> sp.Expr:
        """The mean E[V], as a SymPy expression.

        Examples
        --------
        >>> from priooh import Uniform
        >>> Uniform(1, 2).mean()
        3/2
        """
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """The variance Var[V], as a SymPy expression.

        Examples
        --------
        >>> from priooh import Uniform
        >>> Uniform(1, 2).variance()
        1/12
        """
        engine = engine_of(self)
        return plain_expression(engine.cumulant(2, sp.S.Zero, engine.moment_at))

    def __add__(self, other: Distribution) -> Distribution:
        if not isinstance(other, Distribution):
            return NotImplemented
        return KINDS["sum"]([self, other])

    def __repr__(self) -> str:
        return call_text(type(self).__name__, engine_of(self).parameters)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and engine_of(self).parameters == engine_of(other).parameters

    def __hash__(self) -> int:
        return hash((type(self), *engine_of(self).parameters.values()))


def attach(engine: DistributionEngine) -> None:
    """Make an engine that of its public distribution. Each distribution's constructor ends with this."""
    vars(engine.public)["_priooh_engine"] = engine
    if connect_hooks(engine):
        engine.check()  # a user's subclass may have constraints of its own
