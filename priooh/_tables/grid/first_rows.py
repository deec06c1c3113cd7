"""The first lines of a text table, split in each way that they allow."""

from __future__ import annotations

import re
from itertools import islice

from priooh._tables.grid.rows import DECIDING_ROWS, DELIMITERS, ONE_COLUMN, TextRow, split_rows

_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(?P<delimiter>.)"?[,;\t]*', re.I)


def rows_by_delimiter(lines: list[str]) -> dict[str, list[TextRow]]:
    """The first rows under each delimiter that occurs in the lines."""
    stated = _EXCEL_DELIMITER_LINE.fullmatch(lines[0]) if lines else None
    if stated:
        delimiters = [stated["delimiter"]]
        lines = ["", *lines[1:]]  # a blank line in its place keeps the numbers of the rows
    else:
        text = "\n".join(lines)
        delimiters = [delimiter for delimiter in DELIMITERS if delimiter == ONE_COLUMN or delimiter in text]
    return {delimiter: list(islice(split_rows(lines, delimiter), DECIDING_ROWS)) for delimiter in delimiters}
