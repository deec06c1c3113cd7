"""Whatever users give as a law, as one of ours."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from priooh._distributions.distribution import KINDS, Distribution
from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._errors import ModelError, brief

# Our `dist` and keys for each law of scipy.stats, from its shapes and its scale.
_COUNTERPARTS: dict[str, Callable[..., tuple[str, dict[str, float]]]] = {
    "expon": lambda scale: ("exponential", {"mean": scale}),
    "gamma": lambda a, scale: ("gamma", {"shape": a, "scale": scale}),
    "erlang": lambda a, scale: ("erlang", {"shape": a, "scale": scale}),
    "chi2": lambda df, scale: ("gamma", {"shape": df / 2, "scale": 2 * scale}),
    "uniform": lambda scale: ("uniform", {"low": 0, "high": scale}),
    "triang": lambda c, scale: ("triangular", {"low": 0, "mode": c * scale, "high": scale}),
    "lognorm": lambda s, scale: ("lognormal", {"mu": math.log(scale), "sigma": s}),
    "weibull_min": lambda c, scale: ("weibull", {"shape": c, "scale": scale}),
    "rayleigh": lambda scale: ("weibull", {"shape": 2, "scale": math.sqrt(2) * scale}),
    "pareto": lambda b, scale: ("pareto", {"shape": b, "minimum": scale}),
    "truncpareto": lambda b, c, scale: ("bounded-pareto", {"shape": b, "minimum": scale, "maximum": c * scale}),
    "halfnorm": lambda scale: ("truncated-normal", {"mu": 0, "sigma": scale}),
}
_SAMPLE_IT = "pass Empirical(law.rvs(1_000_000)), or fit(mean=law.mean(), variance=law.var())"


def as_distribution(value: Any) -> Distribution:
    """A bare value is deterministic, and a frozen law of scipy.stats becomes its counterpart."""
    if isinstance(value, Distribution):
        return value
    if type(value).__module__.startswith("scipy.stats"):
        return _from_scipy(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        raise ModelError(
            f'a law cannot be a list, got {brief(value)}; for measured times write {{ dist = "empirical", '
            "samples = [...] }, or Empirical(samples) in Python"
        )
    return KINDS["deterministic"](value)


def as_engine(value: Any) -> DistributionEngine:
    """The engine of whatever `as_distribution` takes. An engine is returned as it is."""
    return value if isinstance(value, DistributionEngine) else engine_of(as_distribution(value))


def _from_scipy(frozen: Any) -> Distribution:
    family = getattr(frozen, "dist", frozen)
    name = getattr(family, "name", type(family).__name__)
    if name in (*_COUNTERPARTS, "norm", "truncnorm") and family is frozen:
        raise ModelError(f"scipy.stats.{name} needs its parameters: freeze it, as in {name}(scale=2)")
    if name not in (*_COUNTERPARTS, "norm", "truncnorm"):
        raise ModelError(f"we have no counterpart of scipy.stats' {name}; {_SAMPLE_IT}")
    keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(map(np.ndim, given.values())) or np.isnan(frozen.support()[0]):
        raise ModelError(f"scipy.stats.{name} must have one valid number for each parameter, got {brief(given)}")
    shift = given.pop("loc")
    if name == "norm":
        return KINDS["normal"](mean=shift, std=given["scale"])
    if name == "truncnorm":
        if given["b"] < 38:
            raise ModelError(f"we have a normal law only with no upper end, b = inf; {_SAMPLE_IT}")
        kind, fields = "truncated-normal", {"mu": -given["a"] * given["scale"], "sigma": given["scale"]}
        least = float(frozen.support()[0])
        shift = 0 if abs(least) < 1e-12 * abs(shift) else least
    else:
        kind, fields = _COUNTERPARTS[name](**given)
    if shift < 0:
        raise ModelError(
            f"scipy.stats.{name} is shifted below 0, by loc = {shift:g}; fit it with floc=0, or {_SAMPLE_IT}"
        )
    law = KINDS[kind](**fields)
    return as_distribution(shift) + law if shift else law
