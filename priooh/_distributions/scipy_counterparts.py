"""Our counterparts of the distributions of scipy.stats.

SciPy describes a distribution by its family's shape parameters, a `scale`, and a shift `loc`. A frozen distribution,
such as `scipy.stats.gamma(2, scale=3)`, is a family together with numbers for these.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from priooh._distributions.bounded_pareto import BoundedPareto
from priooh._distributions.count_engine import MAX_LISTED_VALUES
from priooh._distributions.deterministic import Deterministic
from priooh._distributions.distribution import Distribution
from priooh._distributions.empirical import Empirical
from priooh._distributions.gamma import Erlang, Exponential, Gamma
from priooh._distributions.geometric import Geometric
from priooh._distributions.lognormal import Lognormal
from priooh._distributions.pareto import Pareto
from priooh._distributions.triangular import Triangular
from priooh._distributions.truncated_normal import TruncatedNormal, normal
from priooh._distributions.uniform import Uniform
from priooh._distributions.weibull import Weibull
from priooh._errors import ModelError, brief
from priooh._symbolic.parse import to_expr

# For each family, our distribution before any shift. The arguments have SciPy's names.
_UNSHIFTED: dict[str, Callable[..., Distribution]] = {
    "expon": lambda scale: Exponential(mean=scale),
    "gamma": lambda a, scale: Gamma(shape=a, scale=scale),
    "erlang": lambda a, scale: Erlang(shape=a, scale=scale),
    "chi2": lambda df, scale: Gamma(shape=df / 2, scale=2 * scale),
    "uniform": lambda scale: Uniform(0, scale),
    "triang": lambda c, scale: Triangular(low=0, mode=c * scale, high=scale),
    "lognorm": lambda s, scale: Lognormal(mu=math.log(scale), sigma=s),
    "weibull_min": lambda c, scale: Weibull(shape=c, scale=scale),
    "rayleigh": lambda scale: Weibull(shape=2, scale=math.sqrt(2) * scale),
    "pareto": lambda b, scale: Pareto(shape=b, minimum=scale),
    "truncpareto": lambda b, c, scale: BoundedPareto(shape=b, minimum=scale, maximum=c * scale),
    "halfnorm": lambda scale: TruncatedNormal(mu=0, sigma=scale),
    "truncnorm": lambda a, b, scale: TruncatedNormal(mu=-a * scale, sigma=scale),
    "geom": lambda p: Geometric(mean=1 / to_expr(p)),
}
# The values of these counts are listed, up to where the rest is less likely than floats can show.
_LISTED_COUNTS = ("randint", "binom", "poisson", "nbinom")
_NEGLIGIBLE_TAIL = 1e-16
_NEGLIGIBLE_UPPER_CUT = 38  # standard deviations, beyond which a normal tail is too small for floats
_ADVICE = "pass Empirical(distribution.rvs(1_000_000)), or fit(mean=distribution.mean(), variance=distribution.var())"


def counterpart_of(frozen: Any) -> Distribution:
    """Our equal of a frozen distribution of scipy.stats. Raise, with advice, if we have none."""
    name = _family_name(frozen)
    parameters = _parameters(name, frozen)
    shift = parameters.pop("loc")
    if name == "norm":
        return normal(mean=shift, std=parameters["scale"])
    if name in _LISTED_COUNTS:
        return _listed_count(name, frozen)
    if name == "truncnorm":
        if parameters["b"] < _NEGLIGIBLE_UPPER_CUT:
            raise ModelError(f"we have a normal distribution only with no upper end, b = inf; {_ADVICE}")
        shift = _lower_cut(frozen, loc=shift)
    if shift < 0:
        raise ModelError(f"scipy.stats.{name} is shifted below 0, by loc = {shift:g}; fit it with floc=0, or {_ADVICE}")
    unshifted = _UNSHIFTED[name](**parameters)
    return Deterministic(shift) + unshifted if shift else unshifted


def _listed_count(name: str, frozen: Any) -> Distribution:
    least, _ = frozen.support()
    greatest = frozen.isf(_NEGLIGIBLE_TAIL)
    if not greatest - least < MAX_LISTED_VALUES:
        raise ModelError(f"scipy.stats.{name} has too many values to list; {_ADVICE}")
    values = np.arange(least, greatest + 1)
    return Empirical(values, weights=frozen.pmf(values))


def _family_name(frozen: Any) -> str:
    """SciPy's name of the family. Raise if we have no counterpart, or if it is a bare family and not frozen."""
    family = getattr(frozen, "dist", frozen)
    name = getattr(family, "name", type(family).__name__)
    if name not in ("norm", *_UNSHIFTED, *_LISTED_COUNTS):
        raise ModelError(f"we have no counterpart of scipy.stats' {name}; {_ADVICE}")
    if family is frozen:
        example = family.shapes or "scale=2"
        raise ModelError(f"scipy.stats.{name} needs its parameters: freeze it, as in {name}({example})")
    return name


def _parameters(name: str, frozen: Any) -> dict[str, Any]:
    """The shapes, `loc` and `scale` by name, whether they were given by position, by keyword or not at all."""
    shape_names = (frozen.dist.shapes or "").replace(",", " ").split()
    by_position = dict(zip([*shape_names, "loc", "scale"], frozen.args, strict=False))
    is_count = hasattr(frozen.dist, "pmf")
    defaults = {"loc": 0} if is_count else {"loc": 0, "scale": 1}
    parameters = defaults | by_position | frozen.kwds
    has_arrays = any(np.ndim(value) for value in parameters.values())
    if has_arrays or np.isnan(frozen.support()[0]):  # SciPy gives nan for parameters that are not valid
        raise ModelError(f"scipy.stats.{name} must have one valid number for each parameter, got {brief(parameters)}")
    return parameters


def _lower_cut(frozen: Any, loc: float) -> float:
    """Where a truncated normal starts. A start that differs from 0 only by rounding is 0."""
    start = float(frozen.support()[0])
    return 0 if abs(start) < 1e-12 * abs(loc) else start
