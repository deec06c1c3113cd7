"""Numbers and tables as text for a terminal."""

from __future__ import annotations

import math
from typing import TypeAlias

from priooh._output.text import plain, width
from priooh._simulation.batches import Estimate, margin_of_error

Cells: TypeAlias = list[str]  # one row of a table

_MOST_DIGITS = 6
_COLUMN_GAP = "  "


def format_number(value: float | None, error: float = 0.0) -> str:
    """A number with up to six digits. If it has an absolute `error`, only the digits that this supports are shown."""
    if value is None or math.isnan(value):
        return "unknown"
    if error == 0 or value == 0 or math.isinf(value):
        return f"{value:.{_MOST_DIGITS}g}"

    written = f"{value:#.{_supported_digits(value, error)}g}"  # The # keeps trailing zeros, which are significant.
    if "e+" in written:
        return f"{float(written):.{_MOST_DIGITS}g}"  # 5900 reads better than 5.9e+03.
    return written.replace(".e", "e").rstrip(".")  # The # also keeps a point that no digit follows.


def format_interval(value: float, half_width: float | None) -> str:
    """A number with half the width of its interval, if it has one, as in 3.372 ± 0.041."""
    if not half_width or not math.isfinite(value):
        return format_number(value)
    if not math.isfinite(half_width):
        return f"{value:.3g} ± unknown"
    decimals = 1 - math.floor(math.log10(float(f"{half_width:.2g}")))  # down to its second digit
    if abs(decimals) > _MOST_DIGITS:
        return f"{format_number(value, error=half_width / 100)} ± {half_width:.2g}"
    return " ± ".join(f"{round(number, decimals):.{max(decimals, 0)}f}" for number in (value, half_width))


def format_time(value: float, relative_error: float, half_width: float | None = None) -> str:
    """A time with the `half_width` of a simulation, or else with the digits that a numerical inversion supports."""
    if half_width is not None:
        return format_interval(value, half_width)
    return format_number(value, relative_error * value if value < math.inf else 0.0)


def format_figure(figure: float | Estimate) -> str:
    """A replay's plain number, or a simulation's estimate with its interval."""
    if isinstance(figure, Estimate):
        return format_interval(figure.value, margin_of_error(figure))
    return format_number(figure)


def _supported_digits(value: float, error: float) -> int:
    """The number of digits from the value's first one down to the last whose unit is at least the error."""
    first_place = math.floor(math.log10(abs(value)))
    last_place = math.ceil(math.log10(min(error, abs(value))))
    digits = first_place - last_place + 1
    return min(max(digits, 1), _MOST_DIGITS)


def format_table(rows: list[Cells], text_columns: int = 1) -> str:
    """Rows as aligned lines. The first `text_columns` columns align left, and the others, of numbers, align right."""
    rows = [[plain(cell) for cell in row] for row in rows]
    columns = zip(*rows, strict=True)
    widths = [max(map(width, column)) for column in columns]
    return "\n".join(_format_row(row, widths, text_columns) for row in rows)


def _format_row(row: Cells, widths: list[int], text_columns: int) -> str:
    padded = []
    for column, cell in enumerate(row):
        padding = " " * (widths[column] - width(cell))  # str.ljust would miscount wide and combining characters
        padded.append(cell + padding if column < text_columns else padding + cell)
    return _COLUMN_GAP.join(padded).rstrip()


def format_stability(is_stable: bool) -> str:
    """The word for the state of a whole queue."""
    return "stable" if is_stable else "overloaded"
