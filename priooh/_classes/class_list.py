"""Checks on a model's classes together, beyond what each class checks of itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import sympy as sp

from priooh import _limits
from priooh._classes.engine import ClassEngine
from priooh._classes.job_class import JobClass, class_engine, with_changed_parameters
from priooh._errors import ModelError, brief, located, unknown
from priooh._simulation.loop.ranks import PREEMPTIVE
from priooh._simulation.run import checked_count
from priooh._symbolic.parse import substitute


def checked_classes(given: Iterable[JobClass]) -> tuple[JobClass, ...]:
    """What a user gave as a model's classes, checked, and with one symbol for each parameter."""
    classes = _as_tuple(given)
    names = [job_class.name for job_class in classes]
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"class {brief(name)}: name: duplicate; {count} classes have this name")
    for index, job_class in enumerate(classes):
        _check_references(class_engine(job_class), names, higher=names[:index])
    return _with_one_symbol_for_each_name(classes)


def _as_tuple(given: Iterable[JobClass]) -> tuple[JobClass, ...]:
    if isinstance(given, JobClass) or not isinstance(given, Iterable):
        raise ModelError("a model takes a list of JobClass, the highest priority first")
    classes = tuple(islice(given, _limits.CLASSES + 1))  # an endless generator must not be read to its end
    if not classes:
        raise ModelError("a model needs at least one class")
    if len(classes) > _limits.CLASSES:
        raise ModelError(f"too many classes: the limit is {_limits.CLASSES}")
    for job_class in classes:
        if not isinstance(job_class, JobClass):
            raise ModelError(f"a model takes a list of JobClass, got {brief(job_class)}")
    return classes


def _check_references(job_class: ClassEngine, names: list[str], higher: list[str]) -> None:
    """Raise if its rule or its rates name a class that is not there."""
    with located(job_class.where):
        job_class.rule.check_fits_below(higher)
        _check_has_overhead_for_own_class(job_class)
        for name in job_class.stream.rates_while_serving:
            if name not in names:
                raise ModelError(f"rate: {unknown('class', name, names)}")


def _check_has_overhead_for_own_class(job_class: ClassEngine) -> None:
    settings = job_class.rule.settings
    if settings is None or settings.preempted_by is not None or job_class.discipline.name not in PREEMPTIVE:
        return
    if isinstance(settings.pause, dict) or isinstance(settings.resume, dict):
        raise ModelError(
            f"under {job_class.discipline.name} its own jobs preempt it too, so give one pause and one resume, "
            "not one for each higher-priority class"
        )


def checked_servers(servers: object) -> int:
    """What a user gave as the number of servers, as an int."""
    count = checked_count("servers", servers, 1)
    if count > _limits.SERVERS:
        raise ModelError(f"too many servers: the limit is {_limits.SERVERS:,}")
    return count


def _with_one_symbol_for_each_name(classes: tuple[JobClass, ...]) -> tuple[JobClass, ...]:
    """Symbols of one name but different assumptions would not cancel, so the one that assumes least serves for all."""
    symbols = set().union(*(class_engine(job_class).symbols for job_class in classes))
    chosen: dict[str, sp.Symbol] = {}
    for symbol in sorted(symbols, key=lambda symbol: (len(symbol.assumptions0), sp.srepr(symbol))):
        chosen.setdefault(symbol.name, symbol)
    if len(chosen) == len(symbols):
        return classes
    return tuple(with_changed_parameters(job_class, lambda value: substitute(value, chosen)) for job_class in classes)
