"""A count that the user gives by its probability generating function, or pgf, E[z^V].

At z = e^(−s) the pgf is the transform, so all formulas are those of from_transform.py. What a count adds is the
probability of each value k. That is the pgf's Taylor coefficient of z^k, which a Fourier transform finds.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from priooh._distributions.distribution import Distribution, attach
from priooh._distributions.engine import DistributionEngine, TailFeature, engine_of
from priooh._distributions.from_transform import FromLST, FromLSTEngine, read_transform
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located
from priooh._symbolic.constraints import Constraint
from priooh._symbolic.parse import to_expr

_TRANSFORM_VARIABLE = "s_"  # not s, which the user may have taken for a parameter
_FOURIER_LENGTHS = [4**n for n in range(4, 11)]  # tried in turn, until one is longer than the count's tail
_ROUNDING_NOISE = 1e-15  # a smaller coefficient counts as 0


class FromPGF(FromLST, dist="pgf"):
    """A distribution on 0, 1, 2, ... that is given by its probability generating function E[z^V].

    It serves for the size of a batch or a time in slots.

    Parameters
    ----------
    pgf : SymPy expression or str
        The generating function. Its other symbols are parameters.
    z : SymPy symbol or str, default "z"
        Its variable.

    Examples
    --------
    A batch holds one job, and a Poisson number of others with the mean 2.

    >>> from priooh import FromPGF
    >>> batch = FromPGF("z * exp(2 * (z - 1))")
    >>> batch.mean(), batch.variance()
    (3, 2)
    """

    def __init__(self, pgf: sp.Expr | str, z: sp.Symbol | str = "z") -> None:
        with located("pgf"):
            expr = to_expr(pgf)
        variable = next((symbol for symbol in expr.free_symbols if symbol.name == str(z)), None)
        if variable is None:
            raise ModelError(f"the pgf {brief(expr)} does not depend on {z}")
        attach(FromPGFEngine(self, expr, variable))


class FromPGFEngine(FromLSTEngine):
    """The engine of the pgf's transform, which also lists the count's values and samples from them."""

    def __init__(self, public: Distribution, pgf: sp.Expr, z: sp.Symbol) -> None:
        self._pgf = pgf
        self._z = z
        self._pgf_parameters = pgf.free_symbols - {z}
        with located(f"pgf, as a transform with {z} = exp(-s)"):
            lst = self.pgf(sp.exp(-sp.Symbol(_TRANSFORM_VARIABLE)))
            super().__init__(public, read_transform(lst, _TRANSFORM_VARIABLE), _TRANSFORM_VARIABLE)
        self.parameters = {"pgf": pgf}
        if not self._pgf_parameters:
            self.atoms()  # raises if the coefficients are not probabilities

    def map_parameters(self, change: Callable[[sp.Expr], sp.Expr]) -> DistributionEngine:
        new_values = {symbol: change(symbol) for symbol in self._pgf_parameters}
        if all(symbol == value for symbol, value in new_values.items()):
            return self
        return engine_of(FromPGF(self._pgf.xreplace(new_values), str(self._z)))

    def count_constraints(self, least: int) -> list[Constraint]:
        if least:
            probability_of_zero = sp.simplify(sp.limit(self._pgf, self._z, 0))
            if probability_of_zero != 0:
                raise ModelError("must be at least 1, so its pgf must be 0 at 0")
        return []

    def pgf(self, z: sp.Expr) -> sp.Expr:
        return self._pgf.xreplace({self._z: z})

    # Numbers.

    @cached_property
    def _probabilities(self) -> Array:
        """P(V = k) for k = 0, 1, ..., as far as it matters."""
        for length in _FOURIER_LENGTHS:
            coefficients = self._taylor_coefficients(length)
            are_nonnegative = coefficients.min() > -1e-9  # false for nan too
            if not are_nonnegative:
                break
            tail_has_ended = np.abs(coefficients[length // 2 :]).sum() < 1e-10
            add_up_to_one = abs(coefficients.sum() - 1) < 1e-8
            if tail_has_ended and add_up_to_one:
                return np.where(coefficients > _ROUNDING_NOISE, coefficients, 0)
        raise ModelError(f"{brief(self._pgf)} is not the pgf of whole numbers, or its tail is too long to list")

    def _taylor_coefficients(self, length: int) -> Array:
        """The pgf's first coefficients, from its values on a circle of radius e^(−1 / length).

        They are right only if all later coefficients are negligible, since those fold back onto them.
        """
        frequencies = np.fft.fftfreq(length, 1 / length)
        s = (1 + 2j * np.pi * frequencies) / length
        with np.errstate(all="ignore"):
            on_circle, _ = self.numeric_transform(s)
            times_radius_to_the_k = np.fft.ifft(on_circle).real
            return times_radius_to_the_k * np.exp(np.arange(length) / length)

    def atoms(self) -> tuple[Array, Array]:
        values = np.flatnonzero(self._probabilities)
        return values.astype(float), self._probabilities[values]

    def tail_features(self) -> set[TailFeature]:
        return {"kinks"}

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        values, probabilities = self.atoms()
        return rng.choice(values, size, p=probabilities / probabilities.sum())
