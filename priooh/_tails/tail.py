"""The distribution function and quantiles of one time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._errors import AccuracyWarning, ModelError
from priooh._laws.base import Array
from priooh._laws.time import LawNode
from priooh._roots import crossing
from priooh._symbolic.definitions import in_order
from priooh._symbolic.evaluate import evaluate, is_positive
from priooh._tails import inversion
from priooh._tails.atoms import find_atoms
from priooh._transforms.fixed_point import Solved
from priooh._transforms.numeric import numeric_function
from priooh._transforms.queue import Transform


class Tail:
    def __init__(self, time: Transform) -> None:
        self.time = time
        self.is_stable = is_positive(time.margin)
        self.never_ends = not (self.is_stable or time.defective) or any(evaluate(w) is None for w in time.weights)
        self._function = numeric_function(time.expr, time.queue.in_theta)

    def lst(self, theta: Array) -> Array:
        if self.never_ends:
            return np.zeros_like(theta)
        values = self._function(theta)
        if not np.all(np.isfinite(values)):
            raise ModelError(f"the transform could not be evaluated at θ = {theta[~np.isfinite(values)][0]:.6g}")
        return values

    @cached_property
    def _laws(self) -> list:
        """Those that the transform holds, within fixed points too."""
        roots = [self.time.expr]
        points = {node.fixed_point for e in roots + [s.value for s in in_order(roots)] for node in e.atoms(Solved)}
        roots += [equation for point in points for equation in point.maps]
        values = roots + [s.value for s in in_order(roots, lambda s: not s.arguments)]
        return list({node.time: node.time._law for value in values for node in value.atoms(LawNode)}.values())

    @cached_property
    def _inversion(self) -> inversion.Inversion:
        shape = set().union(*(law._shape() for law in self._laws))
        settings = inversion.KINKED if "kinks" in shape else inversion.HEAVY if shape else inversion.SMOOTH
        atoms = find_atoms(self.time.expr, self.time.queue.in_theta, self._laws)
        return inversion.Inversion(self.lst, self.time.least(), atoms, settings)

    def ccdf(self, t: Array) -> tuple[Array, Array]:
        """P(T > t) and its estimated error, for a row of times."""
        if self.never_ends:
            return np.ones(len(t)), np.zeros(len(t))
        value, error = np.where(t > 0, self.escape if (t > 1e140).any() else 0.0, 1.0), np.zeros(len(t))
        finite = np.flatnonzero(np.abs(t) <= 1e140)
        finite = finite[np.argsort(t[finite])]
        found, error[finite] = self._inversion.ccdf(t[finite])
        value[finite] = np.minimum.accumulate(found)
        error[finite] = np.maximum(error[finite], found - value[finite])
        allowed = np.full(len(t), self._inversion.settings.promise)
        if self._inversion.settings is inversion.SMOOTH:
            allowed = np.minimum(allowed, 1e-3 * np.maximum(value, 1e-9) + 1e-12)
        if (missed := error > allowed).any():
            worst = np.argmax(np.where(missed, error, 0))
            _warn(f"P(T > {t[worst]:.6g}) = {value[worst]:.6g} may be off by {error[worst]:.1g}")
        return value, error

    @cached_property
    def escape(self) -> float:
        """The chance that the time never ends, as an overloaded busy period may not."""
        if not self.time.defective or (self.is_stable and evaluate(self._mean) is not None):
            return 0.0
        chance = 1 - float(self.lst(np.array([1e-18 / self._scale]))[0].real)
        return chance if chance > 1e-8 else 0.0

    @property
    def _mean(self) -> sp.Expr:
        return self.time.queue.in_theta.of(self.time.expr)[1]

    @cached_property
    def _scale(self) -> float:
        sizes = [float(law._magnitude()) for law in self._laws]
        return max(sizes, default=1.0)

    def quantile(self, p: float) -> tuple[float, float]:
        """The least t with P(T ≤ t) ≥ p, and its estimated error."""
        if self.never_ends or p == 1 or 1 - p <= self.escape:
            return math.inf, 0.0
        tail, q = self._inversion, 1 - p

        def at(t: float) -> tuple[float, float]:
            value, error = tail.ccdf(np.array([t]))
            return float(value[0]), float(error[0])

        def past(t: float) -> float:
            value = at(t)[0]
            return math.log(q * (1 + 1e-12) / value) if value else math.inf

        if past(tail.least) >= 0:
            return tail.least, 0.0
        low, high = self._bracket(at, q)
        if low == tail.least:  # closer to the least value than floats can tell
            return high, high - low
        atoms = tail.values[(low < tail.values) & (tail.values <= high)]
        masses = dict(zip(tail.values.tolist(), tail.masses.tolist(), strict=True))
        while len(atoms):
            middle = len(atoms) // 2
            value, error = at(atom := float(atoms[middle]))
            if value > q + min(error, masses[atom] / 2):
                low, atoms = atom, atoms[middle + 1 :]
            elif value + masses[atom] > q + min(error, masses[atom] / 2):
                return atom, 0.0
            else:
                high, atoms = atom, atoms[:middle]
        t = crossing(past, low, high, 1e-3 * tail.settings.goal + 1e-11)
        error, gap = at(t)[1], 1e-3 * (t - tail.least)
        if error > 0.02 * min(p, q) or error > tail.settings.promise:
            _warn(f"the {p:g} quantile {t:.6g} is uncertain: probabilities there may be off by {error:.1g}")
        density = (at(t - gap)[0] - at(t)[0]) / gap
        return t, error / density if density > 0 else math.inf

    def _bracket(self, at: Callable[[float], tuple[float, float]], q: float) -> tuple[float, float]:
        """Two times on either side of the quantile, in one panel where possible."""
        least = self._inversion.least
        octave = math.ceil(math.log2(4 * self._scale))
        below: tuple[int, float] | None = None  # the highest octave known to fall short, and the tail there
        above = None
        for _ in range(200):
            value = at(least + 2.0**octave)[0]
            if value <= q:
                above = octave
            else:
                below = octave, value
            if above is not None and below is not None:
                if above == below[0] + 1:
                    return least + 2.0 ** below[0] * (1 + 1e-12), least + 2.0**above
                octave = (above + below[0]) // 2
            elif below:  # guess as if the tail were exponential
                octave += int(np.clip(math.log2(math.log(q) / math.log(min(value, 0.9))), 1, 4))
            elif 2.0**octave < 1e-12 * (least or 1e-20 * self._scale):
                return least, least + 2.0**octave
            else:
                octave -= 1 if value > 1e-9 or 2.0**octave > self._scale / 64 else 2
        raise ModelError(f"the {1 - q:g} quantile lies beyond the reach of numerical inversion")


def _warn(message: str) -> None:
    warnings.warn(f"the stated accuracy was not reached: {message}", AccuracyWarning, stacklevel=4)
