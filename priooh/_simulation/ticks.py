"""Restating a trace and its rules in whole ticks, so that events which coincide in the log coincide in the replay.

A job that ends just as a higher class arrives is done. If rounding made it end a little later, it would be preempted
and pay a pause and a resume. In a log with few decimals, such coincidences are common.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from priooh._decimals import in_ticks, ticks_per_unit
from priooh._simulation.inputs import ClassRules, Sampler, Trace
from priooh._ties import is_whole

_SPLITS = (1, 27)  # 27 lets a second be a tick, where the unit is a minute, an hour or a day
_MOST_TICKS = 2.0**50  # floats hold whole numbers up to 2^53, and the clock runs on after the last arrival
_DRAWS = 64  # of an overhead, to see whether it takes only round values


def common_tick(classes: list[ClassRules], trace: Trace) -> Fraction | None:
    """Ticks per unit that make the arrival times whole, and as many of the lengths as they can."""
    per_unit = _ticks_of(trace.times)
    if per_unit is None:
        return None
    lengths = [trace.sizes[trace.kinds == k] for k in range(len(classes))]
    for rules in classes:
        lengths += _lengths(rules)
    for needed in sorted(filter(None, map(_ticks_of, lengths))):
        numerator = math.lcm(per_unit.numerator, needed.numerator)
        finer = Fraction(numerator, math.gcd(per_unit.denominator, needed.denominator))
        if in_ticks(trace.times[-1], finer) < _MOST_TICKS:
            per_unit = finer
    return per_unit


def _ticks_of(values: Any) -> Fraction | None:
    # A size may be the result of a few operations on columns.
    return ticks_per_unit(values, 4 * np.spacing(np.abs(values)), _SPLITS)


def _lengths(rules: ClassRules) -> list[Any]:
    """Typical values of each of its steps and overheads."""
    rng = np.random.default_rng(0)  # not the replay's own, whose draws must stay as they are
    overheads = dict.fromkeys([*rules.pause, *rules.resume, rules.warmup, rules.cooldown, rules.checkpoint_cost])
    steps = (rules.quantum, rules.min_run, rules.checkpoint)
    return [np.array([step]) for step in steps if step] + [draw(rng, _DRAWS) for draw in overheads if draw]


def _counted(lengths: Any, per_unit: Fraction) -> Any:
    """In ticks, and whole where they are so within rounding."""
    ticks = in_ticks(lengths, per_unit)
    return np.where(is_whole(ticks), np.rint(ticks), ticks)


def trace_in_ticks(trace: Trace, per_unit: Fraction) -> Trace:
    """The same jobs, with their times and sizes in ticks."""
    return Trace(np.rint(in_ticks(trace.times, per_unit)), trace.kinds, _counted(trace.sizes, per_unit))


def rules_in_ticks(rules: ClassRules, per_unit: Fraction) -> ClassRules:
    """The same rules, with every length in ticks."""

    def sampler(draw: Sampler) -> Sampler:
        return lambda rng, count: _counted(draw(rng, count), per_unit)

    def overhead(draw: Sampler | None) -> Sampler | None:
        return sampler(draw) if draw else None

    return replace(
        rules,
        size=sampler(rules.size),
        pause=[overhead(draw) for draw in rules.pause],
        resume=[overhead(draw) for draw in rules.resume],
        warmup=overhead(rules.warmup),
        cooldown=overhead(rules.cooldown),
        checkpoint_cost=overhead(rules.checkpoint_cost),
        quantum=float(_counted(rules.quantum, per_unit)),
        min_run=float(_counted(rules.min_run, per_unit)),
        checkpoint=float(_counted(rules.checkpoint, per_unit)),
    )
