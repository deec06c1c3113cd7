"""Joint transforms of a time and the arrivals during it, in the arguments θ and z_1, ..., z_n that a user gives.

Each is first built in formal arguments, and the user's values are put in last. That keeps the engine's symbols apart
from the user's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._distributions.named_time import NamedTime
from priooh._errors import ModelError, brief, located, unknown
from priooh._formulas.checks import argument
from priooh._formulas.shown_transform import ShownTransform, TransformDisplay
from priooh._rules.job import MarkedJob
from priooh._symbolic.definitions import Argument, define, define_input
from priooh._symbolic.notation import label
from priooh._transforms.queue import Queue
from priooh._transforms.shown import MARKS, UNMARKED, Notation
from priooh._transforms.unfold import unfold

_LETTERS = {"job": "J", "chain": "O"}  # what a joint transform can be of, and how each is written


class _Arguments(NamedTuple):
    theta: sp.Expr
    z: Sequence[sp.Expr]

    @classmethod
    def formal(cls, queue: Queue) -> _Arguments:
        return cls(Argument("x0"), [Argument(f"x{i}") for i in range(1, queue.n + 1)])

    @classmethod
    def of_user(cls, queue: Queue, theta: Any, z: Sequence[Any] | None) -> _Arguments:
        """What the user gave, with the symbols theta, z1, ... for what they left out."""
        if z is None:
            z = [None] * queue.n
        if not isinstance(z, Sequence | np.ndarray) or len(z) != queue.n:
            raise ModelError(f"z must be a list of {queue.n} values, one for each class")
        return cls(argument("theta", theta), [argument(f"z{i}", value) for i, value in enumerate(z, 1)])

    def replaced_by(self, values: _Arguments) -> dict[sp.Expr, sp.Expr]:
        return dict(zip([self.theta, *self.z], [values.theta, *values.z], strict=True))


def joint_transform(queue: Queue, k: int, of: str, theta: Any = None, z: Sequence[Any] | None = None) -> sp.Expr:
    """That `of` a "job" of class k, or of one "chain" of its overheads, as a plain SymPy expression."""
    formal = _Arguments.formal(queue)
    values = formal.replaced_by(_Arguments.of_user(queue, theta, z))
    return unfold(queue, _transform(queue, queue.marked_job(k, *formal), of), values)


def shown_joint_transform(queue: Queue, k: int, of: str) -> ShownTransform:
    """The `joint_transform` in the paper's notation, where it is written in the two rates u and w."""
    if of not in list(_LETTERS):
        raise unknown("transform", of, _LETTERS)
    formal = _Arguments.formal(queue)
    job = queue.marked_job(k, *formal)
    theta = define_input(label(r"\theta"))
    z = [define_input(label(f"z_{{{i}}}")) for i in queue.ranked]
    known = formal.replaced_by(_Arguments(theta, z))
    u = Argument("u")
    w = Argument("w")
    known[u] = define(MARKS, job.u.xreplace(known))
    known[w] = define(UNMARKED, job.w.xreplace(known))
    value = _transform(queue, replace(job, u=u, w=w if job.can_be_preempted else job.w), of)
    name = label(rf"\mathcal{{{_LETTERS[of]}}}_{{{k}}}(\theta, z)")
    notation = Notation()
    display = TransformDisplay(name, notation.shown(value, known), notation)
    return ShownTransform(display, plain=partial(joint_transform, queue, k, of))


def _transform(queue: Queue, job: MarkedJob, of: str) -> sp.Expr:
    ranked = queue.ranked[job.job_class.k]
    if of == "job":
        return ranked.job_transform(job)
    with located(ranked.job_class.where):
        return ranked.job_class.rule.chain_transform(job)


def duration_transform(queue: Queue, duration: Distribution, theta: Any, z: Sequence[Any] | None) -> sp.Expr:
    """The joint transform of a bare duration and the arrivals during it."""
    if not isinstance(duration, Distribution):
        raise ModelError(f"a duration must be a distribution, such as Deterministic(2), got {brief(duration)}")
    formal = _Arguments.formal(queue)
    values = formal.replaced_by(_Arguments.of_user(queue, theta, z))
    return unfold(queue, queue.duration_transform(NamedTime(engine_of(duration), "V"), *formal), values)


def fixed_point_equations(queue: Queue, level: int, theta: Any) -> list[sp.Eq]:
    """b_i = J_i(θ, b) for each class before `level`. The other classes start no busy periods, so their z is 1."""
    b = [sp.Symbol(f"b{i}", positive=True) for i in range(1, level)]
    z = b + [sp.S.One] * (queue.n - len(b))
    return [sp.Eq(b_i, joint_transform(queue, i, "job", theta, z), evaluate=False) for i, b_i in enumerate(b, 1)]
