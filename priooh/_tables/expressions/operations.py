"""The operations of one expression. They do `arithmetic`, after seeing to the dates among their operands.

Dates may be disguised as numbers, lack the zone that others have, or be split into a day and a time of day.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables import arithmetic, disguised_times
from priooh._tables.cells.zones import DAY
from priooh._tables.disguised_times import ALL_FORMS, FORMS_WITH_A_TIME, CompactForm, compact_dates
from priooh._tables.expressions.syntax import unreadable
from priooh._tables.table import Key, Table
from priooh._tables.values import Values, ValueType

_RECENT_DAY_NUMBERS = range(35_000, 73_000)  # in a spreadsheet, about the years 1995 to 2099


@dataclass
class Operations:
    """Calculates and compares for the expression with this text. Errors and warnings name it."""

    table: Table
    text: Key

    def calculate(self, function: np.ufunc, operands: Sequence[Values]) -> Values:
        """The function of the operands."""
        if function is np.subtract:
            # A difference of days such as 20250314 stays one of numbers, as in day - 20250300.
            operands = self.as_dates(operands, FORMS_WITH_A_TIME)
        self._warn_of_mixed_clocks(operands)
        with self._naming_the_expression():
            if function is np.add:
                return self._sum(*operands)
            return arithmetic.calculate(function, operands)

    def compare(self, relation: Callable[[Any, Any], Any], first: Values, second: Values) -> Values:
        """Whether the relation holds in each row."""
        if ValueType.INSTANT in (first.type, second.type):
            first, second = self.as_dates([first, second], ALL_FORMS)
        self._warn_of_mixed_clocks([first, second])
        with self._naming_the_expression():
            return arithmetic.compare(relation, first, second)

    def as_dates(self, operands: Sequence[Values], forms: tuple[CompactForm, ...]) -> Sequence[Values]:
        """The operands as dates, if each is a date or is numbers such as 20250314095950; otherwise as they are."""
        numbers = {place: operand for place, operand in enumerate(operands) if operand.type is not ValueType.INSTANT}
        found = {place: compact_dates(operand, forms) for place, operand in numbers.items()}
        all_dates = list(operands)
        for place, dates in found.items():
            if dates is None:
                return operands
            all_dates[place] = self.table.in_time_zone(dates.values, self.text)
        for dates in filter(None, found.values()):
            if not dates.form.is_certain:
                self.table.warn(f"in {brief(self.text)}, numbers were read as dates of the form {dates.form.pattern}")
        return all_dates

    @contextmanager
    def _naming_the_expression(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise unreadable(self.text, str(error)) from None

    def _warn_of_mixed_clocks(self, operands: Sequence[Values]) -> None:
        """Warn if a column's dates lack a zone beside dates that have one. A date in quotes may well leave it out."""
        columns = (operand for operand in operands if operand.type is ValueType.INSTANT and operand.data.ndim > 0)
        if arithmetic.mixes_clocks(operands) and any(column.utc_offsets is None for column in columns):
            self.table.warn(
                f"in {brief(self.text)}, only some dates have a time zone; the others were taken to be in the same "
                'zone, so set time_zone, such as "UTC" or "Europe/Berlin", to be sure'
            )

    # A day plus a time of day.

    def _sum(self, first: Values, second: Values) -> Values:
        for day, clock in ((first, second), (second, first)):
            if _could_be_times_of_day(clock) and day.data.ndim > 0:
                (day,) = self.as_dates([day], ALL_FORMS)
                if _are_whole_days(day):
                    return self._day_and_clock(day, clock)
                self._warn_of_day_numbers(day, clock)
        return arithmetic.calculate(np.add, [first, second])

    def _day_and_clock(self, day: Values, clock: Values) -> Values:
        """The clock shows a wall time. On the day of a change, that is not the time which has passed since midnight."""
        if clock.type is ValueType.WHOLE and (
            clock.data.max() >= DAY or disguised_times.look_like_clock_numbers(clock)
        ):
            self.table.warn(
                f"in {brief(self.text)}, numbers were added to a day as seconds, but they look like 95950 for 9:59:50; "
                f"if they are, write {disguised_times.clock_numbers_in_seconds('clock')} for the column clock"
            )
        if self.table.style.time_zone is None:
            return arithmetic.calculate(np.add, [day, clock])
        wall_times = arithmetic.calculate(np.add, [day.on_the_wall(), clock])
        return self.table.in_time_zone(wall_times, self.text)

    def _warn_of_day_numbers(self, numbers: Values, clock: Values) -> None:
        if numbers.type is not ValueType.WHOLE or clock.type is not ValueType.DURATION:
            return
        days = np.unique(numbers.data[~numbers.missing])
        days_repeat = 0 < len(days) <= len(numbers.data) / 2
        if days_repeat and int(days[0]) in _RECENT_DAY_NUMBERS and int(days[-1]) in _RECENT_DAY_NUMBERS:
            self.table.warn(
                f"in {brief(self.text)}, numbers were added to a time as seconds, but they look like a spreadsheet's "
                f"day numbers; if they are, multiply them by {DAY}"
            )


def _could_be_times_of_day(values: Values) -> bool:
    if values.type is ValueType.DURATION:
        return values.data.ndim > 0 and not (values.floats() >= DAY).any()
    return disguised_times.could_be_clock_numbers(values)


def _are_whole_days(values: Values) -> bool:
    if values.type is not ValueType.INSTANT or not values.is_exact:
        return False
    is_midnight = values.on_the_wall().data % (DAY * values.ticks_per_unit) == 0
    return bool((is_midnight | values.missing).all())
