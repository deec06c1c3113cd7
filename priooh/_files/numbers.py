"""Numbers as spreadsheets write them, with a decimal point or comma."""

from __future__ import annotations

import re

import numpy as np

from priooh._errors import ModelError, brief
from priooh._laws.base import Array


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} \u00a0\u202f'’][0-9]{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell.strip()) for form in _FORMS.values())


def _evidence(cells: list[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(cell.strip())]
        if len(marks) == 1:
            return marks[0]
    return None


def _decimal_mark(rows: list[int], cells: list[str], delimiter: str, others: list[str]) -> str:
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if mark := _evidence(marked) or _evidence(others):
        return mark
    cell = next(filter(is_number, marked), None)
    # Only forms such as 1.234 and 1,234 are left. Semicolons go with decimal commas.
    if cell is None or ("," in cell) == (delimiter == ";"):
        return "," if delimiter == ";" else "."
    raise ModelError(
        f"row {rows[cells.index(cell)]}: {brief(cell)} is ambiguous, as its mark may separate thousands or decimals; "
        'set decimal = "." or decimal = ","'
    )


def read_numbers(rows: list[int], cells: list[str], decimal: object, delimiter: str, others: list[str]) -> Array:
    """The cells, from these rows, as numbers ≥ 0. `others` are cells of the same file, which hint at its style."""
    cells = [cell.strip() for cell in cells]
    mark = str(decimal or _decimal_mark(rows, cells, delimiter, others))
    form = _FORMS[mark].fullmatch
    for row, cell in zip(rows, cells, strict=True):
        if not form(cell):
            if is_number(cell):
                raise ModelError(f"row {row}: {brief(cell)} does not fit the decimal mark {mark!r} of this file")
            raise ModelError(f"row {row}: " + (f"{brief(cell)} is not a number" if cell else "the cell is empty"))
    plain = str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(f"{_OTHER[mark]} \u00a0\u202f'’"))
    values = np.array("\n".join(cells).translate(plain).split("\n"), dtype=float)
    for bad, cause in ((values < 0, "is negative"), (values > 1e100, "is too large")):
        if bad.any():
            raise ModelError(f"row {rows[np.argmax(bad)]}: {brief(cells[np.argmax(bad)])} {cause}")
    return values
