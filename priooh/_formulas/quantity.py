"""The random times of a model."""

from __future__ import annotations

import re
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh import _workers
from priooh._distributions.quadrature import Array
from priooh._distributions.unknown import tilde
from priooh._errors import ModelError
from priooh._formulas.checks import argument, floats, is_numeric, probabilities, require_numbers
from priooh._formulas.derivation import Derivation, ShownTransform
from priooh._formulas.formula import Formula, model_formula
from priooh._formulas.moments import Moments, main_moments
from priooh._formulas.origin import Origin
from priooh._symbolic.domain import require
from priooh._symbolic.nodes import Opaque, Power, provided
from priooh._symbolic.notation import label
from priooh._tails.lattice import SlottedTail
from priooh._tails.tail import Tail
from priooh._transforms import extra_work
from priooh._transforms.fixed_point import THETA
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.shown import Notation
from priooh._transforms.unfold import unfold


def _shaped(like: Array, value: Array, error: Array, return_error: bool) -> Any:
    value, error = (x.reshape(like.shape) if like.ndim else x.item() for x in (value, error))
    return (value, error) if return_error else value


class Quantity(Moments):
    """A random time, such as a class's response time."""

    @cached_property
    def _tail(self) -> Tail:
        require_numbers(self._time.queue, "a numerical result", self._time.durations)
        return (SlottedTail if self._time.queue.arrivals.is_slotted else Tail)(self._time)

    def lst(self, theta: Any = None) -> Any:
        """E[e^(−θT)] as a SymPy expression, in which η_k(θ) and b_i(θ) are the fixed point.

        For a numeric model, a number θ ≥ 0 gives a number and an array gives an array.
        """
        if isinstance(theta, list | tuple | np.ndarray | complex):
            return self._lst_array(np.asarray(theta))
        point, queue = argument("theta", theta), self._time.queue
        require("theta", point, "nonnegative").check()
        published = self._time.published if queue.arrivals.is_slotted else None  # in which no logarithm is left
        expr = published() if published else self._time.expr
        if is_numeric(queue, self._time.durations):
            if self._tail.never_ends:
                return sp.S.Zero
            if point == 0:
                return sp.Float(1 - self._tail.escape) if self._tail.escape else sp.S.One
            if point.is_number:
                exact = None if isinstance(theta, float) else unfold(queue, expr, {THETA: point})
                closed = exact is not None and not exact.has(Opaque, Power, sp.nan, sp.zoo)
                return exact if closed else sp.Float(self._lst_array(np.array(float(point))))
        return unfold(queue, self._raw[0] if point == 0 else expr, {THETA: point})

    def pgf(self, z: Any = None) -> Any:
        """E[z^T] for 0 < z ≤ 1, in slotted time. It is `lst` at θ = −log z."""
        if not self._time.queue.arrivals.is_slotted:
            raise ModelError("only a time in slots has a pgf; use lst()")
        if isinstance(z, list | tuple | np.ndarray | complex | float):
            if not np.all((np.abs(z) > 0) & (np.abs(z) <= 1)):
                raise ModelError("z must lie within the unit circle, and not be 0")
            return self._lst_array(-np.emath.log(np.asarray(z)))
        point, theta = argument("z", z), sp.Dummy("theta", positive=True)
        if point.is_number and not 0 < point <= 1:
            raise ModelError("z must be above 0 and at most 1")
        return self.lst(-sp.log(point)) if point.is_number else self.lst(theta).xreplace({theta: -sp.log(point)})

    def _lst_array(self, theta: Array) -> Any:
        points = theta.astype(complex).ravel() if theta.dtype.kind == "c" else floats("theta", theta).ravel()
        if not np.all(np.isfinite(points) & ((points.real > 0) | (points == 0))):
            raise ModelError("theta must be finite, and either 0 or with a positive real part")
        values = np.full(len(points), 0j if self._tail.never_ends else 1 - self._tail.escape + 0j)
        if points.any():
            values[points != 0] = self._tail.lst(points[points != 0] + 0j)
        return (values if theta.dtype.kind == "c" else values.real).reshape(theta.shape)[()]

    def ccdf(self, t: Any, *, return_error: bool = False) -> Any:
        """P(T > t), and with `return_error` also an estimate of its absolute error."""
        times = floats("t", t)
        return _shaped(times, *self._tail.ccdf(times.ravel()), return_error)

    def cdf(self, t: Any, *, return_error: bool = False) -> Any:
        """P(T ≤ t), and with `return_error` also an estimate of its absolute error."""
        times = floats("t", t)
        value, error = self._tail.ccdf(times.ravel())
        return _shaped(times, 1 - value, error, return_error)

    def quantile(self, p: Any, *, return_error: bool = False, executor: Executor | None = None) -> Any:
        """The least t with P(T ≤ t) ≥ p, and with `return_error` also an estimate of its absolute error."""
        chances = probabilities(p)
        row = chances.ravel()
        parts = [row] if executor is None else np.split(row, range(4, len(row), 4))
        found = np.concatenate(list(_workers.in_order(self._quantiles, parts, executor)))
        return _shaped(chances, found[:, 0], found[:, 1], return_error)

    def _quantiles(self, chances: Array) -> Array:
        self._tail.prepare(chances)
        return np.array([self._tail.quantile(chance) for chance in chances.tolist()]).reshape(-1, 2)

    @cached_property
    def transform(self) -> ShownTransform:
        """The Laplace-Stieltjes transform in the paper's notation, with its definitions and its fixed point."""
        time, notation = self._time, Notation()
        shown = notation.shown(time.published() if time.published else time.expr, {}, r"\theta")
        simple = re.fullmatch(r"[A-Z](_\{\d+\})?", time.symbol)
        name = rf"{tilde(time.symbol)}(\theta)" if simple else rf"\mathbb{{E}}[e^{{-\theta {time.symbol}}}]"
        return ShownTransform(label(name), shown, notation, self.lst)

    def derivation(self) -> Derivation:
        """The steps from the transform to the mean and the variance."""
        return self._derivation(2)

    def _derivation(self, moments: int) -> Derivation:
        return Derivation(self.transform, list(main_moments(self, moments).values()))

    def excess(self) -> Quantity:
        """What is left of this time at a random moment during it."""
        if self._raw[1] == 0:
            raise ModelError("a time that is always 0 has no excess")
        return Quantity(self._time.excess(self._raw[1]), self._origin)._made_by(self.excess)


class Case(NamedTuple):
    """One row of the table for X*: its letter in the paper, its classes (i, l, j), its chance and its law."""

    row: str
    classes: dict[str, int]
    probability: Formula
    law: Quantity


class ExtraWork(Quantity):
    """X*_k: the time from an early class-k arrival until some class-k job starts."""

    def __init__(self, queue: PriorityQueue, k: int, origin: Origin) -> None:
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
                model_formula(
                    provided(row.probability, self._time.margin), label(rf"p_{{\mathrm{{{row.letter}}}}}"), self._origin
                ),
                Quantity(row.wait, self._origin)._made_by(self._law_of_case, index),
            )
            for index, row in enumerate(extra_work.cases(queue, self._k))
        ]

    def _law_of_case(self, index: int) -> Quantity:
        return self.cases()[index].law
