"""Applying what we know of a log's source: its time and size, and the rows that are not jobs."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression
from priooh._tables.known_sources import KNOWN_SOURCES, KnownSource
from priooh._tables.selection import Selection, condition_of
from priooh._tables.table import Key, Table


class LeftOutRows(NamedTuple):
    """Some rows of a log that are not jobs."""

    reason: str
    row_count: int
    condition: str  # which keeps the other rows


class KnownSettings(NamedTuple):
    """The settings of a log from a known source, and how they came about."""

    source_name: str
    settings: dict[str, Any]
    left_out: list[LeftOutRows]


class KnownLog:
    """A table from a source that we know. Whatever needs a column that the table lacks is passed over."""

    def __init__(self, source: KnownSource, table: Table) -> None:
        self._source = source
        self._table = table
        self._header = table.header()
        self._rules: dict[str, Expression] = {}  # by the reason
        for rule in source.rules:
            if condition := self._first_possible(rule.conditions, is_condition=True):
                self._rules[rule.reason] = condition
        self._doubts: dict[str, Expression] = {}  # by the message
        for text, message in source.doubts:
            if condition := self._first_possible([text], is_condition=True):
                self._doubts[message] = condition
        self._identity = []
        if all(map(self._has_once, source.identity)):
            self._identity = [Expression.of_cells(table, name) for name in source.identity]

    @property
    def expressions(self) -> list[Expression]:
        """All that `warn_of_other_rows` will evaluate, so that their columns can be read with the others."""
        return [*self._rules.values(), *self._doubts.values(), *self._identity]

    def _has_once(self, key: Key) -> bool:
        return isinstance(key, int) or self._header.count(str(key)) == 1

    def _first_possible(self, choices: Iterable[str], is_condition: bool) -> Expression | None:
        """The first of the expressions whose columns the table has."""
        expressions = (Expression(self._table, text, condition=is_condition) for text in choices)
        return next((expression for expression in expressions if all(map(self._has_once, expression.wanted))), None)

    # Choosing the settings.

    def completed(self, given: dict[str, Any]) -> KnownSettings:
        """The user's settings, with a time and a size, and a `where` that also leaves out the rows that are no jobs."""
        settings = dict(given)
        for key, choices in (("time", self._source.times), ("size", self._source.sizes)):
            if choices and settings.get(key) is None:
                settings[key] = self._required(key, choices)
        self._warn_of_absent_columns()

        users_condition = condition_of(self._table, given.get("where"))
        left_out = self._rows_to_leave_out(users_condition)
        conditions = [rows.condition for rows in left_out]
        if conditions and users_condition is not None:
            conditions.append(f"({users_condition.text})")
        if conditions:
            settings.pop("where", None)  # so that it comes last in a model file
            settings["where"] = " and ".join(conditions)
        return KnownSettings(self._source.name, settings, left_out)

    def recorded_wait(self) -> str | None:
        """The expression for how long each job really waited, if the table has its columns."""
        expression = self._first_possible(self._source.waits, is_condition=False)
        return None if expression is None else str(expression.text)

    def _required(self, key: str, choices: tuple[str, ...]) -> str:
        expression = self._first_possible(choices, is_condition=False)
        if expression is None:
            raise ModelError(
                f"this is {self._source.name}, but it lacks {brief(choices[0])} for the {key}; "
                f"{self._source.advice}, or name the {key} yourself"
            )
        return str(expression.text)

    def _warn_of_absent_columns(self) -> None:
        for names in self._source.wished:
            if not any(map(self._has_once, names)):
                self._table.warn(
                    f"this looks like {self._source.name}, but without {' or '.join(names)} some rows that are no "
                    f"jobs may count; {self._source.advice}"
                )

    def _rows_to_leave_out(self, users_condition: Expression | None) -> list[LeftOutRows]:
        if not self._rules:
            return []
        rows = Selection(self._table, [*self._rules.values(), users_condition], skip_empty=False)
        is_chosen = np.ones(len(rows.kept), bool)
        if users_condition is not None:
            is_chosen &= ~_fails(users_condition, rows)

        left_out = []
        for reason, condition in self._rules.items():
            fails = _fails(condition, rows)
            count = int(np.count_nonzero(fails & rows.kept))
            # If no chosen row would be left, the user wants just such rows, or the log is not what it seems.
            leaves_some = (is_chosen & ~fails).any()
            if count and leaves_some:
                left_out.append(LeftOutRows(reason, count, str(condition.text)))
                rows.leave_out(fails, reason)
        return left_out

    # Checking the rows that count.

    def warn_of_other_rows(self, rows: Selection) -> None:
        """Warn if some rows that count are not jobs. A model file may be older than its log, or written without us."""
        for reason, condition in self._rules.items():
            count = np.count_nonzero(_fails(condition, rows) & rows.kept)
            if count:
                self._table.warn(
                    f"this looks like {self._source.name}, and {count:,} of its rows count as jobs although {reason}; "
                    f"to leave them out, add to where: {condition.text}"
                )
        is_certain = rows.kept.copy()
        for message, condition in self._doubts.items():
            is_doubtful = condition(rows.columns).data & rows.kept
            is_certain &= ~is_doubtful
            if is_doubtful.any():
                self._table.warn(message)
        if self._identity:
            self._warn_of_repeated_jobs(rows, among=is_certain)

    def _warn_of_repeated_jobs(self, rows: Selection, among: Array) -> None:
        cells = (rows.columns[name].cells() for name in self._source.identity)
        identities = compress(zip(*cells, strict=True), among.tolist())
        hashes = np.fromiter(map(hash, identities), np.int64)  # these take far less memory than the cells
        repeats = len(hashes) - len(np.unique(hashes))
        if repeats:
            self._table.warn(
                f"{repeats:,} of the jobs repeat the {' and '.join(self._source.identity)} of another, and count "
                "again; if the log was joined from reports that overlap, take each job only once"
            )


def known_log(table: Table) -> KnownLog | None:
    """The table as a log from a known source, or None if it is none."""
    return next((KnownLog(source, table) for source in KNOWN_SOURCES if _comes_from(source, table)), None)


def _comes_from(source: KnownSource, table: Table) -> bool:
    if source.telltale is not None:
        return any(map(source.telltale.match, table.first_lines())) and not table.has_header()
    # `has` is quick, but forgives other spellings, which logs from other programs may well have.
    is_likely = all(any(map(table.has, names)) for names in source.signs)
    return is_likely and all(set(names) & set(table.header()) for names in source.signs)


def _fails(condition: Expression, rows: Selection) -> Array:
    """The rows where the condition is known to be false."""
    try:
        truths = condition(rows.columns)
    except ModelError:  # its columns hold something else than we know, and the user may not even need them
        return np.zeros(len(rows.kept), bool)
    return ~truths.data & ~truths.missing
