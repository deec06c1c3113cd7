"""A distribution for a duration of which only the mean and the spread are known."""

from __future__ import annotations

from priooh._distributions.arguments import checked, one_of
from priooh._distributions.deterministic import Deterministic
from priooh._distributions.distribution import KINDS, Distribution
from priooh._distributions.gamma import Gamma
from priooh._symbolic.parse import Value


def fit(
    *, mean: Value, variance: Value | None = None, std: Value | None = None, cv: Value | None = None
) -> Distribution:
    """A distribution with a given mean and spread. Give exactly one of `variance`, `std` and `cv`.

    Mean response times depend little on which such distribution is chosen, but high percentiles can depend on it much.

    Parameters
    ----------
    mean : number, SymPy expression or str
        The mean duration.
    variance : number, SymPy expression or str, optional
        The variance.
    std : number, SymPy expression or str, optional
        The standard deviation.
    cv : number, SymPy expression or str, optional
        The coefficient of variation, std / mean.

    Returns
    -------
    Distribution
        A `Gamma`, or a `Deterministic` if the spread is 0.

    Examples
    --------
    >>> from priooh import fit
    >>> fit(mean=3, cv=0.5)
    Gamma(shape=4, mean=3)
    >>> fit(mean=3, std=0)
    Deterministic(value=3)
    """
    spreads = {"variance": variance, "std": std, "cv": cv}
    name = one_of("fit", **spreads)
    spread = checked(f"fit {name}", spreads[name], "nonnegative")
    if spread == 0:
        return Deterministic(checked("fit mean", mean, "nonnegative"))
    mean = checked("fit mean", mean, "positive")
    variance_from = {"variance": spread, "std": spread**2, "cv": (spread * mean) ** 2}
    return Gamma(shape=mean**2 / variance_from[name], mean=mean)


KINDS["fit"] = fit
