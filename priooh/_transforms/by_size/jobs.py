"""The jobs of a class that is served by size, and the sums over them that its transforms are made of.

A job has a size s and an estimate e. Once it has started it has a *rank*, and a job of its own class preempts it only
if that one's estimate is less than this rank. With the margin δ, the rank is e − δ throughout under psjf. Under srpt it
starts there, and falls to e − δ − s.

Two ranks are on the same *rung* if the same jobs preempt them. So a job's work is a sequence of *stages*, each on one
rung, and within a stage it is like a job of a class with `preempted_by`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import sympy as sp


class SizedJob(NamedTuple):
    """A job with this size and estimate. Its symbols have this `subscript`."""

    size: sp.Expr
    estimate: sp.Expr
    subscript: str


class Rung(NamedTuple):
    """The ranks that the same jobs preempt. Its symbols have this `subscript`, and are followed by `argument`."""

    number: int  # what tells it from the other rungs
    subscript: str
    argument: str = ""

    @property
    def varies_with_rank(self) -> bool:
        """Whether it stands for a continuum of rungs, so that its quantities are functions of the rank."""
        return bool(self.argument)

    @property
    def preemptors(self) -> str:
        """The jobs that preempt on it, in words."""
        if self.varies_with_rank:
            return "jobs that preempt at rank r"
        return f"jobs that go before type {self.subscript}"


class Behind(Enum):
    """Which jobs count, among those whose estimate is greater than some rank."""

    ALL = auto()
    WITHIN_MARGIN = auto()  # those that a job with this rank as its estimate never preempts


OfJob = Callable[[SizedJob], sp.Expr]
OfRung = Callable[[Rung], sp.Expr]


class Jobs(ABC):
    """The sizes and estimates of one class. `FewJobs` writes each sum out, and `ManyJobs` keeps it as an integral.

    Every `mean` is over all jobs of the class, and counts 0 for those that its name leaves out.
    """

    def __init__(self, k: int, margin: sp.Expr, rank_falls: bool) -> None:
        self.k = k
        self.margin = margin
        self.rank_falls = rank_falls  # as under srpt

    # Rungs.

    @abstractmethod
    def rung_of(self, rank: sp.Expr) -> Rung:
        """The rung on which the jobs with an estimate less than this rank preempt."""

    @abstractmethod
    def rung_above(self, rank: sp.Expr) -> Rung:
        """The rung on which those with an equal estimate preempt too."""

    def rung_below(self, rung: Rung | None) -> Rung | None:
        """The next rung down from this one, or from that on which all jobs preempt. None if rungs are a continuum."""
        return None

    @abstractmethod
    def index_of(self, rank: sp.Expr) -> str:
        """The subscript for the wait of a job with this estimate."""

    # Functions of one job.

    @abstractmethod
    def along(self, job: SizedJob, per_unit: OfRung) -> sp.Expr:
        """The sum over the job's stages of their work times `per_unit`."""

    @abstractmethod
    def at_estimate(self, job: SizedJob, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """A function of the rank, taken at the job's estimate."""

    @abstractmethod
    def served_share(self, job: SizedJob, load: OfJob, free_time: sp.Expr) -> sp.Expr:
        """The share of such jobs that get served, if the class's mean `load` has to fit into this `free_time`.

        Jobs get the time in the order of their estimates. So in overload, those beyond some estimate never start.
        """

    # Means over the jobs.

    @abstractmethod
    def mean(self, function: OfJob) -> sp.Expr:
        """The mean of a constant of each job."""

    @abstractmethod
    def mean_below(self, rung: Rung, function: OfJob, argument: sp.Expr | None = None) -> sp.Expr:
        """The mean over the jobs that preempt on this rung. A function of an `argument` may depend on the result."""

    @abstractmethod
    def mean_behind(self, rank: sp.Expr, which: Behind, function: OfJob) -> sp.Expr:
        """The mean over jobs whose estimate is greater than this rank."""

    @abstractmethod
    def mean_along(self, per_unit: OfRung, weight: OfJob, above: sp.Expr | None = None) -> sp.Expr:
        """The mean of `weight` times `along`. With `above`, only the work at greater ranks counts."""

    @abstractmethod
    def mean_last_stretch(self, rank: sp.Expr, per_unit: OfRung, weight: OfJob) -> sp.Expr:
        """The mean of `weight` times 1 − e^(−A), over the jobs whose rank falls past this one.

        A is `along`, for only the stretch of work that is left when a job has this rank.
        """
