"""The order in which the jobs of one class are served. _simulation/loop/ranks.py defines each discipline."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from priooh import _limits
from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import Distribution
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError, brief, located, unknown
from priooh._simulation.loop.ranks import DISCIPLINES
from priooh._symbolic.constraints import Constraint, require
from priooh._symbolic.parse import to_expr

FIRST_COME = "fcfs"
BY_SIZE = ("sjf", "psjf", "srpt")

# Each setting, with the disciplines that take it. It has the same name in `JobClass` and in the model file.
SETTINGS = {"margin": ("psjf", "srpt"), "levels": ("feedback",), "estimate_error": BY_SIZE}


@dataclass(frozen=True, eq=False)
class LoggedEstimates:
    """The size and the estimate of each job of one class in a log."""

    sizes: Array
    estimates: Array

    @cached_property
    def key(self) -> str:
        """Text that equal pairs share, in any process."""
        return hashlib.sha256(np.array([self.sizes, self.estimates], float).tobytes()).hexdigest()

    @cached_property
    def _by_size(self) -> tuple[Array, Array]:
        order = np.argsort(self.sizes, kind="stable")
        return self.sizes[order], self.estimates[order]

    def draw(self, rng: np.random.Generator, sizes: Array) -> Array:
        """For each of these sizes from the log, the estimate of a random job that has it."""
        all_sizes, estimates = self._by_size
        first = np.searchsorted(all_sizes, sizes, "left")
        count = np.searchsorted(all_sizes, sizes, "right") - first
        return estimates[first + (count * rng.random(len(sizes))).astype(int)]


EstimatesByClass: TypeAlias = "Mapping[str, LoggedEstimates]"  # by the class's name; empty unless a log has estimates
NO_ESTIMATES: EstimatesByClass = MappingProxyType({})


@dataclass(frozen=True)
class Discipline:
    """A discipline with its settings. `JobClass` says what each means."""

    name: str = FIRST_COME
    margin: sp.Expr = sp.S.Zero
    levels: tuple[sp.Expr, ...] = ()
    estimate_error: Distribution | None = None

    @classmethod
    def read(cls, name: object, margin: Any, levels: object, estimate_error: Any) -> Discipline:
        """The discipline from what the user gave."""
        if not isinstance(name, str) or name not in DISCIPLINES:
            raise unknown("discipline", name, DISCIPLINES)
        with located("margin"):
            margin = to_expr(margin)
        with located("levels"):
            amounts = _read_levels(levels)
        with located("estimate_error"):
            error = None if estimate_error is None else as_distribution(estimate_error)
        discipline = cls(name, margin, amounts, error)
        discipline._check_settings()
        return discipline

    def _check_settings(self) -> None:
        for setting, takers in SETTINGS.items():
            is_given = getattr(self, setting) != getattr(Discipline, setting)
            if is_given and self.name not in takers:
                choices = " or ".join(map(brief, takers))
                raise ModelError(f"{setting}: it is for the discipline {choices}, not for {brief(self.name)}")
        if self.name == "feedback" and not self.levels:
            raise ModelError("feedback needs levels, such as [1, 10]: the amounts of work at which a job moves down")

    @property
    def expressions(self) -> list[sp.Expr]:
        """All but the estimate's error that may hold parameters."""
        return [self.margin, *self.levels]

    def constraints(self) -> list[Constraint]:
        """What those expressions must satisfy."""
        found = [require("margin", self.margin, "nonnegative")]
        found += [require("each of the levels", level, "positive") for level in self.levels]
        for lower, higher in pairwise(self.levels):
            found.append(Constraint(higher - lower, "positive", "levels must rise from each to the next"))
        return found


def _read_levels(given: object) -> tuple[sp.Expr, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise ModelError(f"must be a list of amounts of work, such as [1, 10]; got {brief(given)}")
    levels = tuple(map(to_expr, given))
    if len(levels) > _limits.LEVELS:
        raise ModelError(f"there are too many: the limit is {_limits.LEVELS}")
    return levels
