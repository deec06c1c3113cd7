"""Choosing how to read a text table: its delimiter, its header and its first row of data.

None of these is guessed alone. Each delimiter gives a whole reading of the first rows, and the most consistent reading
wins. If equally good readings give different values, the user is told.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from typing import NoReturn

from priooh._errors import ModelError, brief, located
from priooh._tables.cells.meaning import MISSING, is_value
from priooh._tables.cells.numbers import is_number
from priooh._tables.column_names import place_of, places_named
from priooh._tables.grid import candidates
from priooh._tables.grid.reading import Reading
from priooh._tables.grid.rows import NOT_IN_THE_FILE, ONE_COLUMN, TextRow
from priooh._tables.table import NoRowsError, Table, Wanted

_ROWS_SEARCHED_FOR_A_NAME = 50
_SKIPPED_ROWS_SHOWN = 5  # in a warning


class FileHead:
    """The first rows of a table, under each delimiter that it may have."""

    def __init__(self, table: Table, rows_by_delimiter: dict[str, list[TextRow]]) -> None:
        self._table = table
        self._rows_by_delimiter = rows_by_delimiter
        if not any(self._rows_by_delimiter.values()):
            raise NoRowsError("the file holds no rows")

    def has(self, name: str) -> bool:
        """Whether some reading may have a column of this name."""
        depth = 1 if is_number(name) else _ROWS_SEARCHED_FOR_A_NAME  # below the first row, a number is data
        first_rows = (row for rows in self._rows_by_delimiter.values() for row in rows[:depth])
        return any(places_named(name, row.cells) for row in first_rows)

    def column_names(self) -> list[str]:
        """The header of the most consistent reading, or the positions of its columns if it has none."""
        reading = self._best_guess
        if reading.header:
            return [cell.strip() for cell in reading.header]
        if _starts_with_a_name(reading):
            return [cell.strip() for cell in reading.body[0].cells]
        return [str(place + 1) for place in range(reading.width)]

    def has_header(self) -> bool:
        """Whether the file has a header, under its most consistent reading."""
        guess = self._best_guess
        if guess.header:
            return guess.above[0].number != NOT_IN_THE_FILE
        return _starts_with_a_name(guess)

    def has_columns_called(self, numbers: list[str]) -> bool:
        """Whether the first row holds these numbers, and is a header although it looks like data. Warn of a guess."""
        if not all(map(self.has, numbers)):
            return False
        guess = self._best_guess
        could_be_positions = all(1 <= int(number) <= guess.width for number in numbers)
        if self.has_header() or not could_be_positions:
            return True
        first_row = guess.body[0]
        if not _is_numbered_by_pandas(first_row):
            return False
        self._table.warn(f"{_quoted(first_row)} was taken as the header; if it is data, write $1 for position 1")
        return True

    def choose(self, wanted: Wanted) -> Reading:
        """The most consistent reading that holds the wanted columns."""
        readings = self._readings(wanted)
        if not readings:
            self._refuse_absent_columns(wanted)
        best = _prefer(_most_consistent(readings), lambda reading: bool(reading.body))
        all_agree = not best[0].body or all(reading.agrees_with(best[0]) for reading in best)
        chosen = best[0] if all_agree else self._break_tie(best, wanted)

        if chosen.refusal:
            raise chosen.refusal
        if not chosen.body:
            raise NoRowsError("the file has a header but no rows of data")
        if _has_names(wanted):
            _refuse_numbers_above_header(chosen)
            self._warn_of_assumed_column(chosen)
        else:
            self._check_rows_above_data(chosen)
        return chosen

    def _warn_of_assumed_column(self, reading: Reading) -> None:
        """With a name in `where` but no `column`, the first column is read. Say so if another could be meant."""
        if None not in reading.wanted:
            return
        holding_numbers = reading.places_holding(is_number)
        if reading.places[None] in holding_numbers and len(holding_numbers) > 1:
            name = brief(reading.header[reading.places[None]])
            self._table.warn(f"several columns hold numbers, and the first, {name}, was read; set column to be sure")

    def _readings(self, wanted: Wanted) -> list[Reading]:
        """A reading for each delimiter under which the wanted columns can be found."""
        build = candidates.reading_by_name if _has_names(wanted) else candidates.reading_by_position
        readings = [build(rows, delimiter, wanted) for delimiter, rows in self._rows_by_delimiter.items()]
        found = [reading for reading in readings if reading is not None and not reading.has_stray_ruler]
        for reading in found:
            reading.drop_comments()
        return found

    @cached_property
    def _best_guess(self) -> Reading:
        """The most consistent reading when no column is asked for."""
        readings = self._readings({})
        if not readings:
            last_number = max(rows[-1].number for rows in self._rows_by_delimiter.values() if rows)
            raise ModelError(f"row {last_number}: no number was found up to this row")
        return _most_consistent(readings)[0]

    def _refuse_absent_columns(self, wanted: Wanted) -> NoReturn:
        """Raise the error that says which wanted column the likeliest reading lacks."""
        guess = self._best_guess
        row = guess.above[-1] if guess.header else guess.body[0]
        with located(f"row {row.number}"):
            for key in wanted:
                if isinstance(key, str) and not guess.header:
                    raise ModelError(
                        f"there is no header to find {brief(key)} in; leave column out, or give a position"
                    )
                header = guess.header if isinstance(key, str) else [""] * guess.width
                place_of(candidates.name_or_position(key), header)  # this raises if there is no such column
            raise ModelError("no column holds numbers")

    # Equally consistent readings that give different values.

    def _break_tie(self, tied: list[Reading], wanted: Wanted) -> Reading:
        first_row = tied[0].body[0]
        by_delimiter = {reading.delimiter: reading for reading in tied}
        user_settled_it = False

        if ONE_COLUMN in by_delimiter and "," in by_delimiter:  # a row such as 1,5 is one number or two
            as_one = by_delimiter[ONE_COLUMN]
            as_two = by_delimiter[","]
            if self._has_decimal_commas(as_two):
                return as_one
            user_settled_it = self._table.style.decimal == "."
            if user_settled_it or (None not in wanted and not as_one.header):
                tied = [as_two, *(reading for reading in tied if reading is not as_two)]
            elif None in wanted:
                raise ModelError(
                    f'{_quoted(first_row)} is ambiguous: set decimal = "," if it is one number, or column if it is two'
                )

        chosen, rival = _winner_and_rival(tied)
        if rival is not None and not user_settled_it:
            self._table.warn(
                f"{_quoted(first_row)} has two readings; it was read as {chosen}, not as {rival}; "
                "give the file a header and name the column to be sure"
            )
        return chosen

    def _has_decimal_commas(self, split_at_commas: Reading) -> bool:
        """Whether the user says so, or else a row such as 1,05 does: no whole number is written as 05."""
        if self._table.style.decimal:
            return self._table.style.decimal == ","
        return any(re.search(r",0\d", row.lines[0]) for row in split_at_commas.body)

    # Rows that the chosen reading skips.

    def _check_rows_above_data(self, reading: Reading) -> None:
        """Make sure that no data are silently taken for a title or a header, where no name showed the header."""
        needs_text_by_column = reading.wanted
        wants_only_text = all(needs_text_by_column.values())
        if wants_only_text or candidates.is_unnamed_series([*reading.above, *reading.body]):
            return
        first_row = reading.body[0]
        if reading.delimiter == "," and not reading.above and _is_numbered_by_pandas(first_row):
            self._table.warn(f"{_quoted(first_row)} was taken as data; if it is a header, give its numbers as names")
        candidates.move_damaged_rows_to_body(reading)
        if not reading.above or reading.is_aligned:
            return
        first_row_has_a_number = re.search(r"\b\d", " ".join(reading.above[0].cells))
        if len(reading.above) > 1 or first_row_has_a_number:
            shown = reading.above[-_SKIPPED_ROWS_SHOWN:]
            listed = ", ".join(f"{row.number} ({brief(' '.join(row.cells).strip())})" for row in shown)
            self._table.warn(f"rows {listed} were taken as title and header; name the column to be sure")


def _is_numbered_by_pandas(row: TextRow) -> bool:
    """Whether the row is 0, 1, 2, ..., as pandas names columns that have no names."""
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    return len(cells) > 1 and cells == [str(place) for place in range(len(cells))]


def _starts_with_a_name(reading: Reading) -> bool:
    """Whether the first row is a header such as "job,2024", which was taken for data because it holds a number."""
    cells = (reading.body[0].cell(place) for place in reading.places_holding(is_value))
    return any(cell[:1].isalpha() and not is_value(cell) and cell.lower() not in MISSING for cell in cells)


def _has_names(wanted: Wanted) -> bool:
    return any(isinstance(key, str) for key in wanted)


def _quoted(row: TextRow) -> str:
    """The row's number and text, to start a message with."""
    return f"row {row.number}: {brief(row.lines[0].strip())}"


def _most_consistent(readings: list[Reading]) -> list[Reading]:
    """The readings that no other beats, in the order of their delimiters. Each test, in turn, narrows the field."""
    # A delimiter that splits nothing gives the same as none.
    readings = _prefer(readings, lambda reading: reading.width > 1 or reading.delimiter == ONE_COLUMN)

    # Not every row has to fit: one bad row must give an error, and not hand the table to a wrong reading.
    # So a reading drops out at once only if half the rows do not fit, and the stricter test waits for `is_natural`.
    most_fitting = max(reading.fitting_rows for reading in readings)
    readings = _prefer(readings, lambda reading: reading.fitting_rows >= 0.5 * most_fitting)
    readings = _prefer(readings, lambda reading: reading.is_natural)
    readings = _prefer(readings, lambda reading: reading.fitting_rows >= 0.9 * most_fitting)
    readings = _prefer(readings, lambda reading: reading.is_aligned)
    readings = _prefer(readings, lambda reading: reading.gives_numbers)
    readings = _prefer(readings, lambda reading: reading.has_full_header)

    # If all numbers have one unit, they may stand alone, and the user's scale converts them.
    return _prefer(readings, lambda reading: len(reading.parted_units) == 1)


def _prefer(readings: list[Reading], test: Callable[[Reading], bool]) -> list[Reading]:
    """The readings that pass the test, or all of them if none does."""
    passing = [reading for reading in readings if test(reading)]
    return passing if passing else readings


def _winner_and_rival(tied: list[Reading]) -> tuple[Reading, Reading | None]:
    """The reading to take, and another that is as plausible but gives other values, if there is one."""
    favourite = tied[0]
    # A reading with a later delimiter is plausible only if as many of its cells are values.
    plausible = [reading for reading in tied if reading.share_of_values >= favourite.share_of_values]
    if favourite.refusal:
        winner = favourite
    else:
        usable = [reading for reading in plausible if not reading.refusal]
        winner = max(usable, key=lambda reading: reading.share_of_values)
    rivals = (reading for reading in plausible if not reading.agrees_with(winner))
    return winner, next(rivals, None)


def _refuse_numbers_above_header(reading: Reading) -> None:
    """Refuse a full row of numbers above the header, since it would be dropped as a title."""
    for row in reading.above:
        is_full_row = row.cells != reading.header and len(row.cells) == reading.width
        if is_full_row and all(map(is_number, row.cells)):
            raise ModelError(f"row {row.number}: numbers stand above the header in row {reading.above[-1].number}")
