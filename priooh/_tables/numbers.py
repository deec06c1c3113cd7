"""Numbers as spreadsheets write them, with a decimal point or comma, and durations with units or colons."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, Any]"

_SPACES = " \u00a0\u202f'’"  # that may separate thousands


def _pattern(mark: str, group: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    return rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


_OTHER = {".": ",", ",": "."}
_FORMS = {mark: re.compile(_pattern(mark, group)) for mark, group in _OTHER.items()}
_PLAIN = {mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(group + _SPACES)) for mark, group in _OTHER.items()}
_UNITS = {
    unit: seconds
    for seconds, units in {
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us µs μs usec microsecond microseconds",
        1e-3: "ms msec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    }.items()
    for unit in units.split()
}
_AMOUNT = re.compile(r"\s*([0-9.,][0-9.,]*(?:[eE][-+]?[0-9]+)?)\s*([a-zµμ]+),?")
_CLOCK = re.compile(r"(?:([0-9]+)(?:-| days?,? ))?([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?(?:[.,]([0-9]+))?")
_ISO_DURATION = re.compile(r"P(?:[0-9.]+D)?(?:T(?:[0-9.,]+[HMS])+)?")


def is_number(cell: str) -> bool:
    """Whether it is a number under either decimal mark."""
    return any(form.fullmatch(cell.strip()) for form in _FORMS.values())


def is_too_long_for_floats(cell: str) -> bool:
    """Whether it is a number with more digits than any float is written with, as an epoch time in nanoseconds is."""
    return bool(re.fullmatch(r"[1-9][0-9]*[.,]?[0-9]*", cell)) and sum(map(str.isdigit, cell)) > 17


def is_unit(word: str) -> bool:
    """Whether it is a unit of time."""
    return word in _UNITS


def is_short_clock(cell: str) -> bool:
    """Whether it is like 04:00, which may be minutes and seconds, or hours and minutes."""
    return bool(re.fullmatch(r"[0-9]+:[0-9]{2}", cell))


def amount(cell: str) -> str:
    """The cell without its unit, if it has one."""
    return match[1] if (match := _AMOUNT.fullmatch(cell)) and is_unit(match[2]) else cell


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(cell.strip())]
        if len(marks) == 1:
            return marks[0]
    return None


def number(cell: str, mark: str) -> float:
    """The cell's number, or nan."""
    return float(cell.translate(_PLAIN[mark])) if _FORMS[mark].fullmatch(cell) else math.nan


def exact_number(cell: str, mark: str) -> Decimal:
    """The same with all its digits."""
    return Decimal(cell.translate(_PLAIN[mark]) if _FORMS[mark].fullmatch(cell) else "nan")


def numbers(cells: list[str], mark: str) -> Array:
    """Each cell's number, or nan."""
    text = "\n".join(cells)
    if not re.search(rf"[^0-9{mark}eE\n+-]", text):
        with suppress(ValueError):
            return np.array(text.replace(mark, ".").split("\n"), dtype=float).reshape(len(cells))
    return np.array([number(cell, mark) for cell in cells], dtype=float)


def seconds(cell: str, mark: str) -> float:
    """A duration such as 7-04:00:00, 0 days 00:00:01.5, 180 ms, 1h30m or PT1.5S in seconds, or nan."""
    if cell.startswith("-"):
        return -seconds(cell[1:], mark) if cell[1:2].isdigit() and ":" not in cell else math.nan
    if clock := _CLOCK.fullmatch(cell):
        days, *parts, fraction = clock.groups()
        # As in Slurm, two parts are minutes and seconds, unless days come first.
        hours, minutes, whole = parts if days or parts[2] else (0, *parts[:2])
        return (
            86400 * float(days or 0)
            + 3600 * float(hours)
            + 60 * float(minutes)
            + float(f"{whole or 0}.{fraction or 0}")
        )
    if _ISO_DURATION.fullmatch(cell):
        cell = cell[1:].replace("T", "").lower()
    if not cell or _AMOUNT.sub("", cell):
        return math.nan
    return sum(number(size, mark) * _UNITS.get(unit, math.nan) for size, unit in _AMOUNT.findall(cell))
