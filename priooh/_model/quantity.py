"""The random quantities of a model: times, and the number in system."""

from __future__ import annotations

from functools import cached_property
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._errors import ModelError, brief, located, unknown
from priooh._model.formula import Formula, Origin
from priooh._laws.base import Array, check_order
from priooh._laws.unknown import Unknown
from priooh._symbolic import series
from priooh._symbolic.definitions import define
from priooh._symbolic.domain import require
from priooh._symbolic.nodes import Opaque, Power, provided
from priooh._symbolic.notation import Family, Label, cumulant_label, label, moment_label
from priooh._symbolic.parse import to_expr
from priooh._symbolic.series import Series
from priooh._transforms import extra_work
from priooh._transforms.fixed_point import THETA
from priooh._transforms.priority import PriorityQueue, excess
from priooh._transforms.queue import Queue, Transform
from priooh._transforms.unfold import unfold

if TYPE_CHECKING:
    from priooh._tails.tail import Tail

_KINDS = ("raw", "central", "cumulant")


def require_numbers(queue: Queue, purpose: str) -> None:
    if queue.parameters:
        names = ", ".join(p.name for p in queue.parameters)
        raise ModelError(f"missing a value for {names}: {purpose} needs numbers (use subs, or --set name=value)")
    for job_class in queue.classes:
        for field, law in job_class._laws:
            if _has_unknown(law):
                raise ModelError(f"{job_class._where}: {field}: {purpose} needs a known law, not {law}")


def _has_unknown(law: object) -> bool:
    return isinstance(law, Unknown) or any(map(_has_unknown, getattr(law, "_parts", ())))


def is_numeric(queue: Queue) -> bool:
    return not queue.parameters and not any(_has_unknown(law) for c in queue.classes for _, law in c._laws)


def argument(name: str, value: object) -> sp.Expr:
    """An argument of a transform: the given one, or else a symbol."""
    if value is None:
        return sp.Symbol(name, positive=True)
    with located(name):
        expr = to_expr(value)
    return expr


def _floats(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or np.isnan(array := array.astype(float)).any():
            raise TypeError
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a real number or an array of them, got {brief(values)}") from None
    return array


def _shaped(like: Array, value: Array, error: Array, return_error: bool) -> Any:
    value, error = (x.reshape(like.shape) if like.ndim else x.item() for x in (value, error))
    return (value, error) if return_error else value


class _Moments:
    """Exact moments, from the Taylor series of the transform and of its logarithm."""

    _symbol: str

    def __init__(self, time: Transform, origin: Origin) -> None:
        self._time, self._origin, self._symbol = time, origin, time.symbol

    def __repr__(self) -> str:
        return f"<priooh quantity {label(self._symbol).text}>"

    @cached_property
    def _raw(self) -> Series:
        return self._time.queue.in_theta.of(self._time.expr)

    @cached_property
    def _cumulants(self) -> Series:
        time = self._time
        return time.queue.in_theta.log_of(time.factored or time.expr, Family(time.symbol, "cumulant"))

    def mean(self) -> Formula:
        return self.moment(1)

    def variance(self) -> Formula:
        return self.moment(2, "central")

    def moment(self, order: int, kind: str = "raw") -> Formula:
        """The moment of `kind` "raw", "central" or "cumulant". It is infinite if it does not exist."""
        order = check_order(order)
        if kind not in _KINDS:
            raise unknown("kind of moment", kind, _KINDS)
        if order == 0:
            return Formula._of(sp.Integer(kind != "cumulant"), label(rf"\mu_{{0}}[{self._symbol}]"), self._origin)
        if kind == "raw" or (kind == "cumulant" and order == 1):
            value, name = self._raw[order], moment_label(self._symbol, order)
        elif kind == "cumulant" or order == 2:
            value, name = self._cumulants[order], cumulant_label(self._symbol, order)
        else:
            value, name = self._central[order], self._central_label(order)
        return Formula._of(provided(define(name, value), self._time.margin), name, self._origin)

    def _central_label(self, order: int) -> Label:
        return label(rf"\mu_{{{order}}}[{self._symbol}]")

    @cached_property
    def _central(self) -> Series:
        def term(n: int) -> sp.Expr:
            parts = (comb(n - 1, i - 1) * self._cumulants[i] * result[n - i] for i in range(2, n + 1) if i != n - 1)
            return define(self._central_label(n), sp.Add(*parts)) if n else sp.S.One

        result = Series(term)
        return result


class Quantity(_Moments):
    """A random time, such as a class's response time."""

    @cached_property
    def _tail(self) -> Tail:
        from priooh._tails.tail import Tail

        require_numbers(self._time.queue, "a numerical result")
        return Tail(self._time)

    def lst(self, theta: Any = None) -> Any:
        """E[e^(−θT)] as a SymPy expression, in which η_k(θ) and b_i(θ) are the fixed point.

        For a numeric model, a number θ ≥ 0 gives a number and an array gives an array.
        """
        if isinstance(theta, list | tuple | np.ndarray | complex):
            return self._lst_array(np.asarray(theta))
        point, queue = argument("theta", theta), self._time.queue
        require("theta", point, "nonnegative").check()
        if is_numeric(queue):
            if self._tail.never_ends:
                return sp.S.Zero
            if point == 0:
                return sp.Float(1 - self._tail.escape) if self._tail.escape else sp.S.One
            if point.is_number:
                exact = None if isinstance(theta, float) else unfold(queue, self._time.expr, {THETA: point})
                closed = exact is not None and not exact.has(Opaque, Power, sp.nan, sp.zoo)
                return exact if closed else sp.Float(self._lst_array(np.array(float(point))))
        return unfold(queue, self._raw[0] if point == 0 else self._time.expr, {THETA: point})

    def _lst_array(self, theta: Array) -> Any:
        points = theta.astype(complex).ravel() if theta.dtype.kind == "c" else _floats("theta", theta).ravel()
        if not np.all(np.isfinite(points) & ((points.real > 0) | (points == 0))):
            raise ModelError("theta must be finite, and either 0 or with a positive real part")
        values = np.full(len(points), 0j if self._tail.never_ends else 1 - self._tail.escape + 0j)
        if points.any():
            values[points != 0] = self._tail.lst(points[points != 0] + 0j)
        return (values if theta.dtype.kind == "c" else values.real).reshape(theta.shape)[()]

    def ccdf(self, t: Any, *, return_error: bool = False) -> Any:
        """P(T > t), and with `return_error` also an estimate of its absolute error."""
        times = _floats("t", t)
        return _shaped(times, *self._tail.ccdf(times.ravel()), return_error)

    def cdf(self, t: Any, *, return_error: bool = False) -> Any:
        """P(T ≤ t), and with `return_error` also an estimate of its absolute error."""
        times = _floats("t", t)
        value, error = self._tail.ccdf(times.ravel())
        return _shaped(times, 1 - value, error, return_error)

    def quantile(self, p: Any, *, return_error: bool = False) -> Any:
        """The least t with P(T ≤ t) ≥ p, and with `return_error` also an estimate of its absolute error."""
        chances = _probabilities(p)
        found = np.array([self._tail.quantile(chance) for chance in chances.ravel().tolist()]).reshape(-1, 2)
        return _shaped(chances, found[:, 0], found[:, 1], return_error)

    def excess(self) -> Quantity:
        """What is left of this time at a random moment during it."""
        if self._raw[1] == 0:
            raise ModelError("a time that is always 0 has no excess")
        return Quantity(excess(self._time, self._raw[1]), self._origin)


def _probabilities(p: Any) -> Array:
    chances = _floats("p", p)
    if not np.all((chances >= 0) & (chances <= 1)):
        raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
    return chances


class Case(NamedTuple):
    """One row of the table for X*: its letter in the paper, its classes (i, l, j), its chance and its law."""

    row: str
    classes: dict[str, int]
    probability: Formula
    law: Quantity


class ExtraWork(Quantity):
    """X*_k: the time from an early class-k arrival until some class-k job starts."""

    def __init__(self, queue: Queue, k: int, origin: Origin) -> None:
        super().__init__(queue.extra_work(k), origin)
        self._k = k

    def cases(self) -> list[Case]:
        """The corrected table. A class under another rule than the paper's has one row, "K"."""
        queue = self._time.queue
        assert isinstance(queue, PriorityQueue)
        return [
            Case(
                row.letter,
                row.classes,
                Formula._of(provided(row.probability, self._time.margin), label(rf"p_{{\mathrm{{{row.letter}}}}}"), self._origin),
                Quantity(row.law, self._origin),
            )
            for row in extra_work.cases(queue, self._k)
        ]


class Count(_Moments):
    """N_k, the number of a class's jobs in the system. By Little's law, E[z^N] = T(λ (1 − z))."""

    def __init__(self, response: Quantity, rate: sp.Expr, k: int) -> None:
        super().__init__(response._time, response._origin)
        self._response, self._rate, self._symbol = response, rate, f"N_{{{k}}}"
        self._argument = Series(lambda n: -rate if n else sp.S.Zero)  # λ (1 − e^(−θ))

    def _of_response(self, coefficients: Series, kind: str) -> Series:
        named = series.total([coefficients], Family(self._time.symbol, kind))
        return series.compose(named.__getitem__, self._argument)

    @cached_property
    def _raw(self) -> Series:
        return self._of_response(self._response._raw, "moment")

    @cached_property
    def _cumulants(self) -> Series:
        time = self._response
        return self._of_response(Series(lambda n: time._raw[1] if n == 1 else time._cumulants[n]), "cumulant")

    def pgf(self, z: Any = None) -> Any:
        """E[z^N], for z ≤ 1."""
        if isinstance(z, list | tuple | np.ndarray | complex | float) and is_numeric(self._time.queue):
            points = np.asarray(z)
            if np.any(points.real > 1):
                raise ModelError("z must be at most 1")
            theta = float(self._rate) * (1 - points)
            return self._response.lst(float(theta) if isinstance(z, float) else np.asarray(theta))
        point = argument("z", z)
        if (1 - point).is_negative:
            raise ModelError("z must be at most 1")
        return self._response.lst(self._rate * (1 - point))

    def ccdf(self, n: Any) -> Any:
        """P(N > n), to about 1e-9."""
        counts = _floats("n", n)
        tail = self._tail_up_to(int(np.max(counts, initial=0, where=np.isfinite(counts))))
        value = np.where(counts < 0, 1.0, tail[np.clip(np.nan_to_num(counts), 0, len(tail) - 1).astype(int)])
        value = np.where(counts == np.inf, float(self._response._tail.never_ends), value)
        return value if counts.ndim else float(value)

    def cdf(self, n: Any) -> Any:
        """P(N ≤ n), to about 1e-9."""
        return 1 - self.ccdf(n)

    def quantile(self, p: Any) -> Any:
        """The least n with P(N ≤ n) ≥ p."""
        chances = _probabilities(p)
        finite = (chances < 1) & (not self._response._tail.never_ends)
        top, tail = 32, self._tail_up_to(32)
        while tail[-1] > 1 - np.max(chances, initial=0, where=finite) and finite.any():
            tail = self._tail_up_to(top := 4 * top)
        value = np.where(finite, np.searchsorted(-tail, chances - 1 - 1e-10), np.inf)
        return value if chances.ndim else float(value)

    def _tail_up_to(self, top: int) -> Array:
        """P(N > n) for n ≤ top: the coefficients of (1 − pgf(z)) / (1 − z), from its values on a circle."""
        require_numbers(self._time.queue, "a numerical result")
        if top > 100_000:
            raise ModelError("the distribution of a count is limited to 100,000 jobs")
        size = 4 * max(top + 1, 16)
        radius = 1e-10 ** (1 / size)
        z = radius * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
        tail = np.fft.irfft((1 - self.pgf(z)) / (1 - z), size)[: top + 1] / radius ** np.arange(top + 1)
        return np.minimum.accumulate(np.clip(tail, 0, 1))
