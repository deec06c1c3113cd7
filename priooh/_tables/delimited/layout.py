"""Which reading of a text table is meant: its delimiter, its header and its first row of data.

No guess is made alone. Each delimiter gives a whole reading, and the one that is most consistent wins.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

from priooh._errors import ModelError, brief, located
from priooh._tables.numbers import is_number, is_unit
from priooh._tables.table import MISSING, Key, Table, Wanted, is_value, matches, place_of

NONE, ALIGNED, SPACES = "\x1f", "  ", " "
_DELIMITERS = {
    "\t": "split at tabs",
    ";": "split at semicolons",
    "|": "split at bars",
    ",": "split at commas",
    NONE: "one column",
    SPACES: "split at spaces",
    ALIGNED: "split at wide gaps",
}
_FOREIGN = {SPACES: r"\t|[,;|] ", ALIGNED: r"\t|[,;|] ", ",": r"\t| \| ", "\t": "$^"}  # signs of another delimiter
_HEAD = 300  # rows that decide the reading
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*")  # the line under the header of a printed table
_LOST_VALUE = re.compile(
    r"\S*\s?\d+[.,]\d+\s?\S*|[-+.,]?\d[^\s]*(\s*\w{1,3})?|n/?a|nan|null|none|nil|missing|error|inf|infinity|#\S*[!?A]|\W+",
    re.I,
)


class Row(NamedTuple):
    """Its number in the file, its cells, and the lines that it takes."""

    number: int
    cells: list[str]
    lines: list[str]


def split(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """All but the blank rows of `lines`, the first of which has the number `first`."""
    taken: list[str] = []

    def feed() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            if delimiter in (SPACES, ALIGNED):
                line = line.strip(" \t")
                line = re.sub(r"\s{2,}|\t", NONE, line) if delimiter == ALIGNED else line.replace("\t", " ")
            yield line + "\n"

    for cells in csv.reader(feed(), delimiter=separator(delimiter), skipinitialspace=delimiter != "\t"):
        # pandas writes an empty cell of a single column as "".
        if any(map(str.strip, cells)) or taken == ['""']:
            yield Row(first, cells, taken.copy())
        first += len(taken)
        taken.clear()


def separator(delimiter: str) -> str:
    """The character that the csv module splits at."""
    return NONE if delimiter == ALIGNED else delimiter


@dataclass
class Reading:
    """The rows `above` the data, among them any `header`; then the `body`, with the wanted columns at `places`."""

    delimiter: str
    above: list[Row]
    header: list[str]
    body: list[Row]
    width: int
    places: dict[Key, int]
    wanted: Wanted
    refusal: ModelError | None = None  # the reading may be the right one, and still not tell which column is meant

    def column(self, place: int) -> list[str]:
        """The cells of the first rows at this place."""
        return [row.cells[place].strip() if place < len(row.cells) else "" for row in self.body]

    def _fits(self, cells: list[str]) -> bool:
        if len(cells) < self.width or any(map(str.strip, cells[self.width :])):
            return False
        found = [cells[place].strip() for key, place in self.places.items() if not self.wanted[key]]
        return all(is_value(cell) or cell.lower() in MISSING for cell in found)

    @cached_property
    def fit(self) -> int:
        """How many rows have the table's width, and values where they are wanted."""
        return sum(self._fits(row.cells) for row in self.body)

    @cached_property
    def _cells(self) -> list[str]:
        return [cell.strip() for row in self.body[:30] for cell in row.cells[:30] if cell.strip()]

    @property
    def cleanness(self) -> float:
        """The share of cells that are values."""
        return sum(map(is_value, self._cells)) / max(len(self._cells), 1)

    @property
    def units(self) -> set[str]:
        """The units of time that splitting at spaces has parted from their numbers."""
        return set(filter(is_unit, self._cells)) if self.delimiter == SPACES and not self.is_headed else set()

    @property
    def is_natural(self) -> bool:
        """Whether it leaves no sign of another delimiter in the cells, and tears no value apart."""
        rows = [re.sub(r'"[^"]*"', "q", row.lines[0]).strip() for row in self.body[:30]]
        signs = _FOREIGN.get(self.delimiter, r"\t")
        return len(self.units) < 2 and 2 * sum(bool(re.search(signs, row)) for row in rows) <= len(rows)

    @property
    def gives_numbers(self) -> bool:
        """Whether the wanted columns hold plain numbers."""
        return all(
            any(map(is_number, self.column(place))) for key, place in self.places.items() if not self.wanted[key]
        )

    @property
    def is_headed(self) -> bool:
        """Whether the header has just the table's columns, and more than one."""
        return len(self.header) == self.width > 1

    def values(self) -> list[list[str]]:
        """What the reading gives, to tell whether two differ."""
        return [self.column(place)[-20:] for place in self.places.values()] if not self.refusal else []

    def __str__(self) -> str:
        return f"{_DELIMITERS.get(self.delimiter, 'split')} ({', '.join(map(brief, self.body[0].cells[:6]))})"


class Head:
    """The first lines of a text table, under each delimiter that occurs in them."""

    def __init__(self, table: Table, lines: list[str]) -> None:
        self.table = table
        text = "\n".join(lines)
        delimiters = [d for d in _DELIMITERS if d == NONE or d in text]
        if hint := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.I):  # Excel's own marker
            lines, delimiters = ["", *lines[1:]], [hint[1]]
        self._rows = {d: list(islice(split(lines, d), _HEAD)) for d in delimiters}
        if not any(self._rows.values()):
            raise ModelError("the file holds no rows")

    def has(self, name: str) -> bool:
        """Whether some reading has a column of this name."""
        depth = 1 if is_number(name) else 50  # further down, a number is data
        return any(matches(name, row.cells) for rows in self._rows.values() for row in rows[:depth])

    def names(self) -> list[str]:
        """The header of the most consistent reading, or else the positions."""
        reading = self._best_guess()
        return [cell.strip() for cell in reading.header] or [str(i + 1) for i in range(reading.width)]

    def _best_guess(self) -> Reading:
        found = [reading for d in self._rows if (reading := self._by_position(d, {}))]
        if not found:
            last = max(rows[-1].number for rows in self._rows.values() if rows)
            raise ModelError(f"row {last}: no number was found up to this row")
        return _contenders(found)[0]

    def choose(self, wanted: Wanted) -> Reading:
        """The reading that is most consistent and holds the wanted columns. A tie is reported."""
        named = any(isinstance(key, str) for key in wanted)
        found = [r for d in self._rows if (r := (self._by_name if named else self._by_position)(d, wanted))]
        if not found:
            raise self._absence(wanted)
        tied = _contenders(found)
        chosen = self._break_tie(tied, wanted) if any(r.values() != tied[0].values() for r in tied) else tied[0]
        if chosen.refusal:
            raise chosen.refusal
        if not chosen.body:
            raise ModelError("the file has a header but no rows of data")
        if named:
            self._check_above_header(chosen)
        else:
            self._check_skipped(chosen)
        return chosen

    def _break_tie(self, tied: list[Reading], wanted: Wanted) -> Reading:
        delimiters, decimal = [reading.delimiter for reading in tied], self.table.style.decimal
        first = tied[0].body[0]
        if {NONE, ","} <= set(delimiters):  # rows such as 1,5 are one number or two
            single, pair = (tied[delimiters.index(d)] for d in (NONE, ","))
            if decimal == "," or (not decimal and any(re.search(r",0\d", row.lines[0]) for row in pair.body)):
                return single
            if decimal or (None not in wanted and not single.header):
                tied.sort(key=lambda reading: reading is not pair)
            elif None in wanted:
                raise ModelError(
                    f"row {first.number}: {brief(first.lines[0].strip())} is ambiguous: "
                    'set decimal = "," if it is one number, or column if it is two'
                )
        # A weaker delimiter is a rival only if its cells are as clean.
        rivals = [reading for reading in tied if reading.cleanness >= tied[0].cleanness]
        chosen = tied[0] if tied[0].refusal else max(filter(_is_readable, rivals), key=lambda r: r.cleanness)
        other = next((reading for reading in rivals if reading.values() != chosen.values()), None)
        if other and not (decimal and {NONE, ","} <= set(delimiters)):
            self.table.warn(
                f"row {first.number}: {brief(first.lines[0].strip())} has two readings; it was read as {chosen}, "
                f"not as {other}; give the file a header and name the column to be sure"
            )
        return chosen

    def _absence(self, wanted: Wanted) -> ModelError:
        guess = self._best_guess()
        row = guess.above[-1] if guess.header else guess.body[0]
        try:
            with located(f"row {row.number}"):
                for key in wanted:
                    if isinstance(key, str) and not guess.header:
                        raise ModelError(
                            f"there is no header to find {brief(key)} in; leave column out, or give a position"
                        )
                    place_of(key or 1, guess.header if isinstance(key, str) else [""] * guess.width)
        except ModelError as error:
            return error
        return ModelError(f"row {row.number}: no column holds numbers")

    def _by_name(self, delimiter: str, wanted: Wanted) -> Reading | None:
        rows, names = self._rows[delimiter], [key for key in wanted if isinstance(key, str)]
        width, start = _usual_width(rows), None
        for index, (_, cells, _) in enumerate(rows):
            if start is not None and len(rows[start].cells) >= width - 1 and any(map(is_value, cells)):
                break
            if all(matches(name, cells) for name in names):
                start = index  # a title may hold the names too, so the last such row before the data counts
        if start is None:
            return None
        above = [*rows[: start + 1], *takewhile(lambda row: _RULE.fullmatch(row.lines[0]), rows[start + 1 :])]
        header = _uncommented(rows[start].cells, width, delimiter)
        reading = Reading(delimiter, above, header, rows[len(above) :], len(header), {}, wanted)
        try:
            with located(f"row {rows[start].number}"):
                reading.places = {key: place_of(key or 1, header) for key in wanted}
        except ModelError as error:
            reading.refusal = error
        return reading

    def _by_position(self, delimiter: str, wanted: Wanted) -> Reading | None:
        rows = self._rows[delimiter]
        width = _usual_width(rows)
        data = (i for i, row in enumerate(rows) if len(row.cells) >= width - 1 and any(map(is_value, row.cells)))
        if (start := next(data, None)) is None or any(isinstance(key, int) and key > width for key in wanted):
            return None
        if start == 0 and _is_unnamed_series(rows):
            start = 1
        names = next((row.cells for row in rows[:start][::-1] if not _RULE.fullmatch(row.lines[0])), [])
        header = _uncommented(names, width, delimiter)
        reading = Reading(delimiter, rows[:start], header, rows[start:], width, {}, wanted)
        reading.places = {key: key - 1 for key in wanted if isinstance(key, int)}
        if None in wanted:
            # Plain numbers go first: a date or a clock time beside them is seldom the measurement.
            columns = _holding(reading, is_number) or _holding(reading, is_value)
            if not columns:
                return None
            reading.places[None] = columns[0]
            if len(columns) > 1:
                choices = ", ".join(map(brief, header)) if header else f"1 to {width}"
                reading.refusal = ModelError(
                    f"row {rows[start].number}: several columns could be meant; set column to one of {choices}"
                )
        return reading

    def _check_above_header(self, reading: Reading) -> None:
        for number, cells, _ in reading.above:
            if cells != reading.header and len(cells) == reading.width and all(map(is_number, cells)):
                raise ModelError(f"row {number}: numbers stand above the header in row {reading.above[-1].number}")

    def _check_skipped(self, reading: Reading) -> None:
        """Without a name to find, a first row that lost its value looks much like a header."""
        above, place = reading.above, next(iter(reading.places.values()))
        if _is_unnamed_series([*above, *reading.body]) or all(reading.wanted.values()):
            return
        others = [i for i in _holding(reading, is_number) if i != place]
        while above and len(cells := above[-1].cells) == reading.width and not _RULE.fullmatch(above[-1].lines[0]):
            names_others = any(re.search(r"[^\W\d]", cells[i]) and not _LOST_VALUE.fullmatch(cells[i]) for i in others)
            if (
                cells[0] == "#"
                or names_others
                or not _LOST_VALUE.fullmatch(cells[place].strip() or "-" * (reading.width > 1))
            ):
                break
            reading.body.insert(0, above.pop())
        if len(above) > 1 or (above and re.search(r"\b\d", " ".join(above[0].cells))):
            skipped = ", ".join(f"{row.number} ({brief(' '.join(row.cells).strip())})" for row in above[-5:])
            self.table.warn(f"rows {skipped} were taken as title and header; name the column to be sure")


def _contenders(readings: list[Reading]) -> list[Reading]:
    """Those that no other beats, with the strongest delimiter first."""
    # A delimiter that splits nothing gives the same as none.
    readings = [r for r in readings if r.width > 1 or r.delimiter == NONE] or readings
    # One bad row must give an error, and not hand the table to a wrong reading.
    best = max(reading.fit for reading in readings)
    merits: list[Callable[[Reading], bool]] = [
        lambda reading: reading.fit >= 0.5 * best,
        lambda reading: reading.is_natural,
        lambda reading: reading.fit >= 0.9 * best,
        lambda reading: reading.gives_numbers,
        lambda reading: reading.is_headed,
        lambda reading: len(reading.units) == 1,  # the numbers then stand alone, and a scale converts them
    ]
    for merit in merits:
        readings = list(filter(merit, readings)) or readings
    return readings


def _is_readable(reading: Reading) -> bool:
    return not reading.refusal


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0] if rows else 0


def _uncommented(header: list[str], width: int, delimiter: str) -> list[str]:
    """`numpy.savetxt` puts "# " before its header, which is no column."""
    is_comment = delimiter in (SPACES, ALIGNED) and header[:1] in (["#"], ["%"], ["//"]) and len(header) > width
    return header[1:] if is_comment else header


def _is_unnamed_series(rows: Sequence[Row]) -> bool:
    """pandas heads an unnamed series and its index with ",0"."""
    return len(rows) > 1 and rows[0].cells == ["", "0"] and bool(rows[1].cells[0].strip())


def _holding(reading: Reading, test: Callable[[str], bool]) -> list[int]:
    return [i for i in range(reading.width) if sum(map(test, reading.column(i))) > 0.1 * len(reading.body)]
