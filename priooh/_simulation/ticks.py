"""Restating a trace and its rules in whole ticks, so that events which coincide in the log coincide in the replay.

A job that ends just as a higher-priority job arrives is done. If rounding made it end a little later, it would be
preempted, and pay a pause and a resume. In a log with few decimals, such coincidences are common. A "tick" is a length,
such as a millisecond, of which the log's times are whole numbers. Floats add whole numbers without rounding.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from priooh._decimals import in_ticks, ticks_per_unit
from priooh._simulation.batches import Array
from priooh._simulation.inputs import ClassRules, Sampler, Trace
from priooh._ties import is_whole

_SPLITS = (1, 27)  # 27 lets a second be a tick, where the unit is a minute, an hour or a day
_MOST_TICKS = 2.0**50  # floats hold whole numbers up to 2^53, and the clock runs on after the last arrival
_TRIAL_DRAWS = 64  # of an overhead, to see whether it takes only round values
_ROUNDINGS = 4  # that a value may have gone through, since it may be the result of arithmetic on columns


def common_tick(classes: list[ClassRules], trace: Trace) -> Fraction | None:
    """Ticks per unit that make the arrival times whole, and as many of the sizes, steps and overheads as they can.

    The result is None if no tick makes the arrival times whole.
    """
    per_unit = _tick_of(trace.times)
    if per_unit is None:
        return None
    groups = [trace.sizes[trace.kinds == k] for k in range(len(classes))]
    if trace.estimates is not None:
        groups.append(trace.estimates)
    for rules in classes:
        groups += _steps_and_overheads(rules)
    needed_ticks = [tick for tick in map(_tick_of, groups) if tick is not None]

    for needed in sorted(needed_ticks):  # the longest ticks come first
        finer = _least_common_multiple(per_unit, needed)
        if in_ticks(trace.times[-1], finer) < _MOST_TICKS:
            per_unit = finer
    return per_unit


def _tick_of(values: Array) -> Fraction | None:
    """Ticks per unit that make all the values whole, or None."""
    errors = _ROUNDINGS * np.spacing(np.abs(values))
    return ticks_per_unit(values, errors, _SPLITS)


def _least_common_multiple(a: Fraction, b: Fraction) -> Fraction:
    return Fraction(math.lcm(a.numerator, b.numerator), math.gcd(a.denominator, b.denominator))


def _steps_and_overheads(rules: ClassRules) -> list[Array]:
    """An array of typical values for each step of work and each overhead that the class has."""
    steps = [rules.quantum, rules.min_run, rules.checkpoint, rules.margin, *rules.levels]
    groups = [np.array([step]) for step in steps if step]

    overheads = [*rules.pause, *rules.resume, rules.warmup, rules.cooldown, rules.checkpoint_cost]
    distinct_overheads = dict.fromkeys(overheads)
    rng = np.random.default_rng(0)  # not the replay's own, whose draws must stay as they are
    groups += [sampler(rng, _TRIAL_DRAWS) for sampler in distinct_overheads if sampler is not None]
    return groups


def trace_in_ticks(trace: Trace, per_unit: Fraction) -> Trace:
    """The same jobs, with their times and sizes in ticks."""
    times = np.rint(in_ticks(trace.times, per_unit))
    sizes = _lengths_in_ticks(trace.sizes, per_unit)
    estimates = None if trace.estimates is None else _lengths_in_ticks(trace.estimates, per_unit)
    return Trace(times, trace.kinds, sizes, estimates)


def rules_in_ticks(rules: ClassRules, per_unit: Fraction) -> ClassRules:
    """The same rules, with every length in ticks."""

    def sampler_in_ticks(sampler: Sampler) -> Sampler:
        return lambda rng, count: _lengths_in_ticks(sampler(rng, count), per_unit)

    def overhead_in_ticks(sampler: Sampler | None) -> Sampler | None:
        return None if sampler is None else sampler_in_ticks(sampler)

    def step_in_ticks(step: float) -> float:
        return float(_lengths_in_ticks(step, per_unit))

    return replace(
        rules,
        size=sampler_in_ticks(rules.size),
        pause=[overhead_in_ticks(sampler) for sampler in rules.pause],
        resume=[overhead_in_ticks(sampler) for sampler in rules.resume],
        warmup=overhead_in_ticks(rules.warmup),
        cooldown=overhead_in_ticks(rules.cooldown),
        checkpoint_cost=overhead_in_ticks(rules.checkpoint_cost),
        quantum=step_in_ticks(rules.quantum),
        min_run=step_in_ticks(rules.min_run),
        checkpoint=step_in_ticks(rules.checkpoint),
        margin=step_in_ticks(rules.margin),
        levels=tuple(map(step_in_ticks, rules.levels)),
    )


def in_units(times: Any, per_unit: Fraction | None) -> Any:
    """A float or an array of the simulator's, in the trace's own unit. It is in ticks, unless `per_unit` is None."""
    if per_unit is None:
        return times
    return in_ticks(times, 1 / per_unit)


def _lengths_in_ticks(lengths: Any, per_unit: Fraction) -> Array:
    """A float or an array in ticks. A length that is whole but for rounding becomes whole, and any other stays."""
    ticks = in_ticks(lengths, per_unit)
    return np.where(is_whole(ticks), np.rint(ticks), ticks)
