"""The first lines of a text table, split in each way that they allow."""

from __future__ import annotations

import re
from itertools import islice

from priooh._tables.grid.asides import Comments, has_comment_sign
from priooh._tables.grid.rows import DECIDING_ROWS, DELIMITERS, NOT_IN_THE_FILE, ONE_COLUMN, SPACES, TextRow, split_rows
from priooh._tables.grid.ruler import first_ruler
from priooh._tables.known_sources import names_by_format

_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(?P<delimiter>[^"])"?[,;\t]*', re.I)


def rows_by_delimiter(lines: list[str]) -> dict[str, list[TextRow]]:
    """The first rows under each delimiter that occurs in the lines."""
    if names := names_by_format(lines):
        header = TextRow(NOT_IN_THE_FILE, cells=list(names), lines=[" ".join(names)])
        return {SPACES: [header, *_first_rows(lines, SPACES)]}

    stated = _EXCEL_DELIMITER_LINE.fullmatch(lines[0]) if lines else None
    if stated:
        delimiters = [stated["delimiter"]]
        lines = ["", *lines[1:]]  # a blank line in its place keeps the numbers of the rows
    else:
        text = "\n".join(lines)
        delimiters = [delimiter for delimiter in DELIMITERS if delimiter == ONE_COLUMN or delimiter in text]
        if ruler := first_ruler(lines):
            delimiters.insert(0, ruler)
    return {delimiter: _first_rows(lines, delimiter) for delimiter in delimiters}


def _first_rows(lines: list[str], delimiter: str) -> list[TextRow]:
    """The comments among them are marked, and not left out, because one may be the header."""
    signed_lines = {line for line in lines if has_comment_sign(line, delimiter)}
    plain_rows = list(islice(split_rows(lines, delimiter, skip=lambda line: line in signed_lines), DECIDING_ROWS))
    if not signed_lines:
        return plain_rows

    comments = Comments.among(plain_rows, delimiter)
    rows = list(islice(split_rows(lines, delimiter, skip=comments.is_comment), DECIDING_ROWS))
    numbers_in_rows = {row.number + offset for row in rows for offset in range(len(row.lines))}
    for number, line in enumerate(lines, 1):
        if number not in numbers_in_rows and comments.is_comment(line):
            comment = next(split_rows([line], delimiter, number))
            rows.append(comment._replace(is_comment=True))
    return sorted(rows, key=lambda row: row.number)
