"""What every law offers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import comb, factorial
from typing import Any, ClassVar, TypeAlias

import numpy as np
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from priooh import _limits
from priooh._distributions.density import Density, inverted
from priooh._distributions.kernel import Kernel
from priooh._errors import ModelError, NoFormulaError, brief, located
from priooh._symbolic.definitions import define
from priooh._symbolic.domain import Constraint, Relation, require
from priooh._symbolic.evaluate import to_float
from priooh._symbolic.nodes import NearZero
from priooh._symbolic.notation import piece
from priooh._symbolic.parse import Value, to_expr
from priooh._symbolic.view import usual

Array: TypeAlias = "np.ndarray[Any, Any]"
Tilted: TypeAlias = "Callable[[int, sp.Expr], sp.Expr]"

_UNPICKLED = ("_smooth", "_cells", "_taylor", "_functions")  # functions, which are made again when needed

KINDS: dict[str, Callable[..., Distribution]] = {}  # for each `dist`, what makes it; its arguments are the keys


def check_order(order: object) -> int:
    if isinstance(order, bool) or not isinstance(order, int | np.integer | sp.Integer) or order < 0:
        raise ModelError(f"a moment's order must be a whole number from 0 up, got {brief(order)}")
    if order > _limits.MOMENT_ORDER:
        raise ModelError(f"moment order {brief(order)} is beyond the limit of {_limits.MOMENT_ORDER}")
    return int(order)


def hidden(value: sp.Expr) -> sp.Expr:
    """A name for a mere piece. It shares work, and keeps SymPy from splitting (c·x)^40 into c^40 · x^40."""
    return define(piece(), value)


class Distribution:
    """The law of a duration V ≥ 0. Laws are immutable, and `a + b` is the sum of independent ones."""

    # The hooks of a subclass.
    #
    #   It must write    for
    #   _DOMAINS, _TIMES its parameters; or else _constraints, _map and _scaled
    #   _moment          moments
    #   _tilted          its transform as a formula, with _reach for floats near 0; NumericalLaw gives both
    #   _transform       percentiles
    #   _sample          simulation
    #
    #   It may write     or else
    #   _atoms, _shape   it is taken to have a smooth density and a light tail, so write these if it has not
    #   _least           it is taken to start at 0, and inversion is slower just after its real start
    #   _magnitude       its mean must be finite
    #   _lst, _cumulant, _expect, _series
    #                    they follow from _tilted and _moment, in longer forms that lose more digits
    #   _quadrature      repeat-identical takes a slow contour integral
    #   _densities       a quantum, checkpoints and a minimum run invert its transform, which must be smooth
    #   _as_count        it cannot be a batch, or a time in slots
    #   _falling, _pgf   as a count, they follow from its moments and its transform

    # Each parameter's domain. `_TIMES` lists those that scale with the unit of time.
    _DOMAINS: ClassVar[dict[str, Relation]] = {}
    _TIMES: ClassVar[tuple[str, ...]] = ()
    _fields: dict[str, Any]

    def __init_subclass__(cls, dist: str | None = None) -> None:
        if dist:
            KINDS[dist] = cls

    def __init__(self, **fields: Value) -> None:
        self._fields = {}
        for name, value in fields.items():
            with located(f"{self._kind} {name}"):
                self._fields[name] = to_expr(value, signed=self._DOMAINS[name] == "real")
        for constraint in self._constraints():
            constraint.check()

    def lst(self, s: Value) -> sp.Expr:
        """The Laplace-Stieltjes transform E[e^(−sV)]."""
        point = to_expr(s)
        require("s", point, "nonnegative").check()
        return usual(self._lst(point))

    def moment(self, order: int) -> sp.Expr:
        """E[V^order], which may be `sympy.oo`."""
        return usual(self._moment(order)) if (order := check_order(order)) else sp.S.One

    def mean(self) -> sp.Expr:
        """E[V]."""
        return self.moment(1)

    def variance(self) -> sp.Expr:
        """Var[V]."""
        return usual(self._cumulant(2, sp.S.Zero, self._tilted_or_moment))

    def __add__(self, other: Distribution) -> Distribution:
        return KINDS["sum"]([self, other]) if isinstance(other, Distribution) else NotImplemented

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in self._fields.items())})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash((type(self), *self._fields.values()))

    # Parameters.

    @property
    def _kind(self) -> str:
        return type(self).__name__.lower()

    @property
    def _key(self) -> str:
        """Text that equal laws share, in any process."""
        return repr(self)

    def _constraints(self) -> list[Constraint]:
        return [require(f"{self._kind} {k}", v, self._DOMAINS[k]) for k, v in self._fields.items()]

    def _as_count(self, least: int) -> list[Constraint]:
        """What makes its values whole numbers from `least` up. Raise if nothing can."""
        raise ModelError(f"must be whole, but a {self._kind} law is not; use a number, geometric, chances or empirical")

    def _map(self, change: Callable[[sp.Expr], sp.Expr]) -> Distribution:
        """The same kind of law, with `change` applied to each parameter."""
        return type(self)(**{name: change(value) for name, value in self._fields.items()})

    def _scaled(self, factor: sp.Expr) -> Distribution:
        """The law of factor · V, for factor > 0."""
        return type(self)(**{k: v * factor if k in self._TIMES else v for k, v in self._fields.items()})

    @cached_property
    def _floats(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._fields.items()}

    @cached_property
    def _symbols(self) -> set[sp.Symbol]:
        found: set[sp.Symbol] = set()

        def collect(value: sp.Expr) -> sp.Expr:
            found.update(value.free_symbols)
            return value

        self._map(collect)
        return found

    def _magnitude(self) -> sp.Expr:
        """An expression that is positive unless V is always 0."""
        return self._moment(1)

    # Symbols.

    def _lst(self, s: sp.Expr) -> sp.Expr:
        return self._tilted(0, s) if s != 0 else sp.S.One

    def _moment(self, n: int) -> sp.Expr:
        raise NotImplementedError

    def _tilted(self, n: int, s: sp.Expr) -> sp.Expr:
        """E[V^n e^(−sV)]. A negative s is written with a leading minus sign."""
        raise NotImplementedError

    def _tilted_or_moment(self, n: int, s: sp.Expr) -> sp.Expr:
        return self._tilted(n, s) if s != 0 else self._moment(n) if n else sp.S.One

    def _falling(self, n: int) -> sp.Expr:
        """E[V (V − 1) ... (V − n + 1)]."""
        return sp.Add(*(stirling(n, i, kind=1, signed=True) * self._moment(i) for i in range(1, n + 1)))

    def _pgf(self, z: sp.Expr) -> sp.Expr:
        """E[z^V]."""
        return self._lst(-sp.log(z))

    def _rational_pgf(self, z: sp.Expr) -> sp.Expr | None:
        """The same, if it is so simple that it needs no node."""
        return None

    def _cumulant(self, n: int, s: sp.Expr, tilted: Tilted) -> sp.Expr:
        """Cumulant n of the law tilted by e^(−sV)."""
        moments = [tilted(i, s) / tilted(0, s) for i in range(n + 1)]
        cumulants = [sp.S.Zero]
        for m in range(1, n + 1):
            lower = sp.Add(*(comb(m - 1, i - 1) * cumulants[i] * moments[m - i] for i in range(1, m)))
            value = moments[m] - lower
            cumulants.append(value if m in (1, n) else hidden(value))
        return cumulants[n]

    def _expect(self, kernel: Kernel, x: sp.Expr, tilted: Tilted) -> sp.Expr:
        """The expectation of `kernel`: a closed form, backed by its series where that form cancels."""
        direct = sp.Add(*(c * x**q * tilted(q, i * x) for i, q, c in kernel.terms)) / x**kernel.degree
        return self._near_zero(direct, kernel, x)

    def _near_zero(self, direct: sp.Expr, kernel: Kernel, x: sp.Expr) -> sp.Expr:
        if x.is_Rational and not self._magnitude().free_symbols and not self._symbols:
            return direct  # it will be evaluated in high precision
        reach, count = self._reach(kernel.degree)
        terms = self._series(kernel.degree, x, count)
        series = sp.Add(*(sp.Rational(kernel.taylor(j)) * term for j, term in enumerate(terms)))
        return NearZero(direct, kernel.spread * x * reach, series)

    def _reach(self, degree: int) -> tuple[sp.Expr, int]:
        """(r, count): for |x| < 1/r, `count` terms of `_series` give full float accuracy."""
        raise NotImplementedError

    def _series(self, n: int, x: sp.Expr, count: int) -> list[sp.Expr]:
        """x^j E[V^(n+j)] for j < count, in a form that does not overflow."""
        return [x**j * self._tilted_or_moment(n + j, sp.S.Zero) for j in range(count)]

    # Numbers.

    def _transform(self, s: Array) -> tuple[Array, Array]:
        """V(s) and (1 − V(s)) / s, for complex s in the right half-plane."""
        raise NoFormulaError(f"{self} has no numerical transform")

    def _shape(self) -> set[str]:
        """What makes its tail hard to invert: any of "kinks" and "heavy"."""
        return set()

    def _atoms(self) -> tuple[Array, Array]:
        """The values that have positive probability, and those probabilities."""
        return np.empty(0), np.empty(0)

    @cached_property
    def _heaviest(self) -> float:
        """The mass of its heaviest atom."""
        return float(self._atoms()[1].max(initial=0))

    def _least(self) -> float:
        return 0.0

    def _quadrature(self, rate: float) -> tuple[Array, Array] | None:
        """Nodes and weights for functions that vary on the scale 1/rate, if the law has them."""
        return None

    def _densities(self) -> list[Density]:
        """What it has beside its atoms."""
        if self._atoms()[1].sum() > 1 - 1e-9:
            return []
        mean, second = (to_float(self._moment(n)) for n in (1, 2))
        if np.isfinite(second) and not self._heaviest:
            density = inverted(lambda s: self._transform(s)[0], mean)
            values, log_weights = density.nodes(np.empty(0))
            found = [np.exp(log_weights) @ values**n for n in range(3)]
            if np.allclose(found, [1, mean, second], rtol=1e-6, atol=0):
                return [density._replace(weight=1 / found[0])]
        raise NoFormulaError(f"the density of {brief(self)} cannot be found from its transform")

    @cached_property
    def _smooth(self) -> list[Density]:
        return self._densities()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _UNPICKLED}

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        raise ModelError(f"{self} cannot be sampled")


_EXP_TAIL = [1 / factorial(j + 1) for j in range(9, -1, -1)]


def exp_tail(z: Array, order: int = 1) -> Array:
    """Σ (−z)^j / (j + order)!, which for order 1 is (1 − e^(−z)) / z."""
    if order == 1:
        safe = np.where(z == 0, 1, z)
        return np.where(z == 0, 1, -np.expm1(-safe) / safe)
    small = np.abs(z) < 1
    series = np.polyval([1 / factorial(j + order) for j in range(18, -1, -1)], -np.where(small, z, 0))
    return np.where(small, series, (1 / factorial(order - 1) - exp_tail(z, order - 1)) / np.where(small, 1, z))


def log1p(z: Array) -> Array:
    """NumPy's loses digits for complex z near 0."""
    near = np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
    return np.where(z.real > -0.5, near, np.log(1 + z))


def minus_log(z: Any, change: Any) -> Array:
    """−log z, at which a count's transform is its pgf. Near 1 it comes from `change`, which is z − 1."""
    z, change = np.broadcast_arrays(np.atleast_1d(z) + 0j, change + 0j)
    return np.where(z == 0, 745, -np.where(np.abs(change) < 0.5, log1p(change), np.log(z)))


def one_of(kind: str, **options: object) -> str:
    """The name of the one option that is given."""
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        *others, last = options
        raise ModelError(f"{kind} takes exactly one of {', '.join(others)} and {last}")
    return given[0]


def checked(name: str, value: Value, relation: Relation) -> sp.Expr:
    """A parameter from which a law's own ones are worked out."""
    with located(name):
        expr = to_expr(value)
    require(name, expr, relation).check()
    return expr


def delayed(s: Array, delay: float, lst: Array | float, tail: Array | float) -> tuple[Array, Array]:
    """`_transform` of delay + V from that of V. It keeps its relative accuracy where e^(−s·delay) is tiny."""
    if not delay:
        return lst + 0 * s, tail + 0 * s
    z = s * delay
    shift = np.exp(-z)
    rise = (1 - shift) / s
    if len(small := np.flatnonzero(np.abs(z) < 0.1)):  # a series is cheaper than a complex expm1
        rise[small] = delay * np.polyval(_EXP_TAIL, -z[small])
    return shift * lst, rise + shift * tail
