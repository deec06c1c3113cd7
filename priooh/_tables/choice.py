"""Choosing among the tables of one file, such as the sheets of a workbook."""

from __future__ import annotations

import re
from collections.abc import Mapping

from priooh._errors import ModelError, brief, unknown
from priooh._tables.table import NoRowsError, Table

_TABLES_LISTED = 25
_QUOTED_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"")
_NAME = re.compile(r"`([^`]*)`|([^\W\d][\w.]*)")


def chosen_table(tables: Mapping[str, Table], name: str | None, hints: list[str]) -> Table:
    """The table that the user named, or else the one that has most of the columns in the user's `hints`."""
    if name is not None:
        if name not in tables:
            raise unknown("table", name, tables)
        return tables[name]
    if not tables:
        raise NoRowsError("the file holds no rows")

    matches = {table_name: columns_found(table, hints) for table_name, table in tables.items()}
    most = max(matches.values())
    best = [table_name for table_name in tables if matches[table_name] == most]
    if len(best) > 1:
        listed = ", ".join(map(brief, best[:_TABLES_LISTED]))
        raise ModelError(f"the file holds several tables that could be meant; set table to one of {listed}")
    return tables[best[0]]


def columns_found(table: Table, hints: list[str]) -> int:
    """How many of the names in the hints the table has. A hint is one column's name, or an expression with several."""
    names = {hint for hint in hints if not hint.isdigit()}
    for hint in hints:
        for quoted_name, bare_name in _NAME.findall(_QUOTED_TEXT.sub("", hint)):
            names.add(quoted_name or bare_name)
    try:
        return sum(map(table.has, names))
    except NoRowsError:
        return 0
