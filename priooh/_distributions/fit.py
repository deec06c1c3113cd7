"""A distribution from a mean and a spread."""

from __future__ import annotations

from priooh._distributions.arguments import checked, one_of
from priooh._distributions.deterministic import Deterministic
from priooh._distributions.distribution import KINDS, Distribution
from priooh._distributions.gamma import Gamma
from priooh._symbolic.parse import Value


def fit(
    *, mean: Value, variance: Value | None = None, std: Value | None = None, cv: Value | None = None
) -> Distribution:
    """A gamma law, or a deterministic one, with this mean and one of `variance`, `std` and `cv` (std / mean).

    Mean response times depend little on the choice of law, but high percentiles can depend on it much.
    """
    spreads = {"variance": variance, "std": std, "cv": cv}
    key = one_of("fit", **spreads)
    spread = checked(f"fit {key}", spreads[key], "nonnegative")
    m = checked("fit mean", mean, "nonnegative" if spread == 0 else "positive")
    v = {"variance": spread, "std": spread**2, "cv": (spread * m) ** 2}[key]
    return Deterministic(m) if v == 0 else Gamma(shape=m**2 / v, mean=m)


KINDS["fit"] = fit
