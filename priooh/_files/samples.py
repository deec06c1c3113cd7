"""One column of measurements from a CSV file. Every row is read, or named in an error."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from priooh import _limits
from priooh._errors import ModelError, brief, located, unknown
from priooh._files import decoding
from priooh._files.numbers import is_number, read_numbers
from priooh._laws.base import Array

Row = tuple[int, list[str]]  # its number in the file, and its cells

_HEAD = 300  # rows that decide the layout
_LOST_VALUE = re.compile(
    r"\S*\s?\d+[.,]\d+\s?\S*|[-+.,]?\d[^\s]*(\s*\w{1,3})?|n/?a|nan|null|none|nil|missing|error|inf|infinity|#\S*[!?A]|\W+",
    re.I,
)
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|mean|average|summe|gesamt):?", re.I)


def read_samples(path: Path, column: object = None, decimal: object = None) -> Array:
    """`column` is a name, or a position from 1, or None if only one column holds numbers."""
    with located(str(path)):
        if (
            isinstance(column, bool)
            or not isinstance(column, str | int | None)
            or (isinstance(column, int) and column < 1)
        ):
            raise ModelError(f"column must be a name in quotes or a position from 1, got {brief(column)}")
        if decimal not in (None, ".", ","):
            raise ModelError(f'decimal must be "." or ",", got {brief(decimal)}')
        text = _decode(decoding.read_bytes(path, _limits.DATA_FILE_BYTES), column)
        text, delimiter = _delimiter(text, column, decimal)
        rows = _rows(text, delimiter)
        head = list(islice(rows, _HEAD))
        start, index, width = _locate(head, column, path)
        numbers, cells = _column(chain(head[start:], rows), index, width)
        others = [cell for _, row in head[start:] for cell in row]
        return read_numbers(numbers, cells, decimal, delimiter, others)


def _key(name: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


def _decode(data: bytes, column: object) -> str:
    """Numbers are ASCII in every code page, so the column's name picks the page."""
    if (text := decoding.unicode_text(data)) is not None:
        return text
    heads = ((page, _key(decoding.legacy_text(data[:20_000], page))) for page in decoding.CODE_PAGES)
    return decoding.legacy_text(data, next((page for page, head in heads if _key(str(column)) in head), "cp1252"))


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """All but the blank rows."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 0
    try:
        for cells in reader:
            joined = "".join(cells)
            # A quote that is never closed would swallow the rows after it.
            if reader.line_num > line + 1 and any(map(_looks_like_row, joined.split("\n")[1:])):
                raise ModelError(f"row {line + 1}: a quote is not closed on this row, and hides the rows after it")
            if joined.strip() or (cells == [""] and _is_quoted_blank(text)):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise ModelError(f"row {line + 1}: {error}; is a quote not closed?") from None


def _looks_like_row(line: str) -> bool:
    return any(map(is_number, re.split(r"[,;\t|]", line)))


def _is_quoted_blank(text: str) -> bool:
    """Whether the file marks an empty cell in a single column, as pandas does."""
    return '\n""\n' in text or text.endswith('\n""')


def _delimiter(text: str, column: object, decimal: object) -> tuple[str, str]:
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I):  # Excel's own marker
        return "\n" + text[hint.end() :], hint[1]
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" \u00a0") for line in text[:100_000].split("\n")[:_HEAD]]
    lines = [line for line in lines if line.strip(",;\t| ")]
    data = [line for line in lines if re.search(r"\d|q", line)] or lines
    for delimiter in "\t;|":
        if sum(delimiter in line for line in data) > len(data) / 2:
            return text, delimiter
    first = next((i for i, line in enumerate(lines) if is_number(line)), len(lines))
    single = lines[first:]
    if sum(map(is_number, single)) <= 0.6 * len(single) or len(single) < len(data) / 2:
        spaced = sum(len(line.split()) > 1 and any(map(is_number, line.split())) for line in data) > len(data) / 2
        return text, " " if spaced and sum("," in line for line in data) <= len(data) / 2 else ","
    if not (pairs := [line for line in single if "," in line]):
        return text, "," if first and "," in lines[first - 1] and not _names(lines[first - 1], column) else "\x1f"
    # Rows such as 1,5 are one number or two.
    header = lines[first - 1] if first else ""
    if (isinstance(column, int) and column > 1) or ("," in header and not _names(header, column) and decimal != ","):
        return text, ","
    if header or decimal == "," or (decimal is None and _are_decimals(single)):
        if header and not isinstance(column, str) and decimal is None and not _are_decimals(single):
            raise _two_readings(text, pairs[0])
        return text, "\x1f"
    if column is None:
        raise _two_readings(text, pairs[0])
    return text, ","


def _are_decimals(lines: list[str]) -> bool:
    """Two columns of whole numbers would have a comma in every row, and no 0 in front of a number."""
    return any("," not in line or re.search(r",0\d", line) for line in lines)


def _two_readings(text: str, line: str) -> ModelError:
    row = text[: text.index(line)].count("\n") + 1
    return ModelError(
        f'row {row}: {brief(line)} is ambiguous: set decimal = "," if it is one number, or column if it is two'
    )


def _names(header: str, column: object) -> bool:
    return isinstance(column, str) and _key(header) == _key(column)


def _locate(head: list[Row], column: object, path: Path) -> tuple[int, int, int]:
    """The first data row's place in `head`, the column's index, and the table's width."""
    if not head:
        raise ModelError("the file holds no rows")
    width = Counter(len(cells) for _, cells in head[::-1]).most_common(1)[0][0]
    if isinstance(column, str):
        return _locate_by_name(head, column, width)
    start = next((i for i, (_, cells) in enumerate(head) if _is_data(cells, width)), None)
    if start is None:
        raise ModelError(f"row {head[-1][0]}: no number was found up to this row")
    body = [cells for _, cells in head[start:]]
    numeric = [i for i in range(width) if sum(i < len(c) and is_number(c[i]) for c in body) > 0.1 * len(body)]
    if column is None and len(numeric) != 1:
        names = ", ".join(map(brief, head[start - 1][1])) if start else f"1 to {width}"
        raise ModelError(f"row {head[start][0]}: several columns could be meant; set column to one of {names}")
    index = column - 1 if isinstance(column, int) else numeric[0]
    if index >= width:
        raise ModelError(f"row {head[start][0]}: there is no column {column}; the table has {width}")
    # Without a name to find, a first row that lost its value looks much like a header.
    while (
        start
        and len(cells := head[start - 1][1]) == width
        and _LOST_VALUE.fullmatch(cells[index].strip() or "-" * (width > 1))
    ):
        start -= 1
    if start > 1 or (start and re.search(r"\b\d", " ".join(head[0][1]))):
        skipped = ", ".join(f"{number} ({brief(' '.join(cells).strip())})" for number, cells in head[:start][-5:])
        warnings.warn(
            f"{path}: rows {skipped} were taken as title and header; name the column to be sure", stacklevel=2
        )
    return start, index, width


def _is_data(cells: list[str], width: int) -> bool:
    return len(cells) >= width - 1 and any(map(is_number, cells))


def _locate_by_name(head: list[Row], column: str, width: int) -> tuple[int, int, int]:
    found = None
    for place, (number, cells) in enumerate(head):
        exact = [i for i, cell in enumerate(cells) if cell.strip() == column]
        matches = exact or [i for i, cell in enumerate(cells) if _key(cell) == _key(column)]
        if len(matches) > 1:
            raise ModelError(
                f"row {number}: {len(matches)} columns are called {brief(column)}; set column to a position"
            )
        if matches:
            found = place + 1, matches[0], len(cells)
        elif found and found[1] < len(cells) and found[2] >= width - 1 and is_number(cells[found[1]]):
            break
    first = next((i for i, (_, cells) in enumerate(head) if _is_data(cells, width)), len(head))
    if found is None:
        if not first:
            raise ModelError(
                f"row {head[0][0]}: there is no header to find {brief(column)} in; leave column out, or give a position"
            )
        number, cells = head[first - 1]
        raise ModelError(f"row {number}: {unknown('column', column, [cell.strip() for cell in cells])}")
    for number, cells in head[: found[0] - 1]:
        if (len(cells) == found[2] and all(map(is_number, cells)) and len(cells) > 1) or (
            found[2] == 1 and is_number(cells[0])
        ):
            raise ModelError(f"row {number}: numbers stand above the header in row {head[found[0] - 1][0]}")
    return found


def _column(rows: Iterator[Row], index: int, width: int) -> tuple[list[int], list[str]]:
    numbers, cells = [], []
    row: list[str] = []
    for number, row in rows:
        if len(row) > width and "".join(row[width:]).strip():
            raise ModelError(
                f"row {number}: it has {len(row)} cells where the table has {width}; is a comma in a cell not quoted?"
            )
        numbers.append(number)
        cells.append(row[index] if index < len(row) else "")
    if not cells:
        raise ModelError("the file has a header but no rows of data")
    if _SUMMARY.fullmatch(row[0].strip()):
        raise ModelError(f"row {numbers[-1]}: {brief(row[0])} looks like a summary, not a measurement; remove the row")
    return numbers, cells
