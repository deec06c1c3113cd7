"""The times of one class in a replay, as the user gets them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from priooh._errors import ModelError, brief
from priooh._simulation.batches import Array

_RANK_TOLERANCE = 1e-9  # so that a rank such as 0.07 * 100, which is 7.000000000000001, is not rounded up to 8


class Replayed:
    """One class's response, waiting or residence times in the replay of a log.

    These are the times of the log's own jobs, so the methods give plain numbers, and not estimates with an error.

    Attributes
    ----------
    values : numpy.ndarray
        Each job's time, in order of arrival.
    count : int
        The number of jobs.

    Examples
    --------
    >>> import priooh
    >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
    >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
    >>> times.values.tolist()
    [2.0, 3.0, 4.0, 1.0]
    >>> times.count
    4
    """

    def __init__(self, values: Array) -> None:
        self.values = values
        self.count = len(values)

    def __repr__(self) -> str:
        return f"<{self.count:,} replayed times with mean {self.mean():.6g}>"

    def mean(self) -> float:
        """The mean of the jobs' times.

        Returns
        -------
        float
            The mean, or nan if there are no jobs.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.mean()
        2.5
        """
        return self.moment(1)

    def variance(self) -> float:
        """The variance of the jobs' times.

        Returns
        -------
        float
            The mean squared distance from their mean, or nan if there are no jobs.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.variance()
        1.25
        """
        if self.count == 0:
            return math.nan
        return float(self.values.var())

    def moment(self, order: int) -> float:
        """A raw moment of the jobs' times.

        Parameters
        ----------
        order : int
            The power to which each time is raised.

        Returns
        -------
        float
            The mean of those powers, or nan if there are no jobs.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.moment(2)
        7.5
        """
        if self.count == 0:
            return math.nan
        return float(np.mean(self.values**order))

    def cdf(self, t: Any) -> Any:
        """The share of jobs that took at most t.

        Parameters
        ----------
        t : float or array
            One time, or several.

        Returns
        -------
        float or numpy.ndarray
            The share for each t.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.cdf(3)
        0.75
        """
        shares = np.searchsorted(self._sorted, t, side="right") / self.count
        return float(shares) if np.ndim(t) == 0 else shares

    def ccdf(self, t: Any) -> Any:
        """The share of jobs that took longer than t.

        Parameters
        ----------
        t : float or array
            One time, or several.

        Returns
        -------
        float or numpy.ndarray
            The share for each t.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.ccdf([1, 3]).tolist()
        [0.75, 0.25]
        """
        return 1 - self.cdf(t)

    def quantile(self, p: Any) -> Any:
        """The least time that a share p of the jobs did not exceed.

        Parameters
        ----------
        p : float or array
            One probability from 0 to 1, or several. The 99th percentile is 0.99.

        Returns
        -------
        float or numpy.ndarray
            For each p, the time of one of the jobs; nothing is interpolated. It is nan if there are no jobs.

        Examples
        --------
        >>> import priooh
        >>> log = {"at": [0, 1, 2, 10], "work": [2, 2, 2, 1]}
        >>> times = priooh.from_log(log, time="at", size="work").replay().response_time(1)
        >>> times.quantile(0.5)
        2.0
        """
        probabilities = np.asarray(p)
        are_real_numbers = probabilities.dtype.kind in "iuf"
        if not are_real_numbers or not np.all((probabilities >= 0) & (probabilities <= 1)):
            raise ModelError(f"a quantile's probability must lie between 0 and 1, as 0.99 for p99; got {brief(p)}")
        if self.count == 0:
            return math.nan
        ranks = np.ceil(probabilities * self.count - _RANK_TOLERANCE).astype(int)  # the shortest time has rank 1
        times = self._sorted[np.maximum(ranks - 1, 0)]
        return float(times) if probabilities.ndim == 0 else times

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values)


def mean_or_quantile(times: Replayed, quantile: float | None) -> float:
    """The quantile of the times at this probability, or their mean if it is None."""
    if quantile is None:
        return times.mean()
    return times.quantile(quantile)
