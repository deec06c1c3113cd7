"""Applying what we know of a log's source: its time and size, and the rows that are not jobs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from priooh._errors import ModelError, brief
from priooh._tables.cells.numbers import Array
from priooh._tables.expressions.expression import Expression
from priooh._tables.known_sources import KNOWN_SOURCES, KnownSource
from priooh._tables.selection import Selection, condition_of
from priooh._tables.table import Table


class LeftOutRows(NamedTuple):
    """Some rows of a log that are not jobs."""

    reason: str
    rows: int
    condition: str  # which keeps the other rows


class KnownSettings(NamedTuple):
    """The settings of a log from a known source, and how they came about."""

    source_name: str
    settings: dict[str, Any]
    left_out: list[LeftOutRows]


@dataclass
class KnownLog:
    """A table from a source that we know."""

    source: KnownSource
    table: Table

    def __post_init__(self) -> None:
        rules = {rule.reason: self._first_possible(rule.conditions, condition=True) for rule in self.source.rules}
        doubts = {message: self._first_possible([text], condition=True) for text, message in self.source.doubts}
        self._rules = {reason: condition for reason, condition in rules.items() if condition is not None}
        self._doubts = {message: condition for message, condition in doubts.items() if condition is not None}

    @property
    def conditions(self) -> list[Expression]:
        """All that `warn_of_other_rows` will evaluate, so that their columns can be read with the others."""
        return [*self._rules.values(), *self._doubts.values()]

    def completed(self, given: dict[str, Any]) -> KnownSettings:
        """The user's settings, with a time and a size, and a `where` that also leaves out the rows that are no jobs."""
        settings = {"time": None, "size": None} | given
        for key, choices in (("time", self.source.times), ("size", self.source.sizes)):
            if settings[key] is None:
                settings[key] = self._required(key, choices)

        users_condition = condition_of(self.table, given.get("where"))
        left_out = self._rows_to_leave_out(users_condition)
        conditions = [rows.condition for rows in left_out]
        if conditions and users_condition is not None:
            conditions.append(f"({users_condition.text})")
        if conditions:
            settings["where"] = " and ".join(conditions)
        return KnownSettings(self.source.name, settings, left_out)

    def warn_of_other_rows(self, rows: Selection) -> None:
        """Warn if some rows that count are not jobs. A model file may be older than its log, or written without us."""
        for reason, condition in self._rules.items():
            count = np.count_nonzero(_fails(condition, rows) & rows.kept)
            if count:
                self.table.warn(
                    f"this looks like {self.source.name}, and {count:,} rows count as jobs although {reason}; "
                    f"to leave them out, add to where: {condition.text}"
                )
        for message, condition in self._doubts.items():
            if (condition(rows.columns).data & rows.kept).any():
                self.table.warn(message)

    def _rows_to_leave_out(self, users_condition: Expression | None) -> list[LeftOutRows]:
        if not self._rules:
            return []
        rows = Selection(self.table, [*self._rules.values(), users_condition], skip_empty=False)
        is_chosen = rows.kept if users_condition is None else ~_fails(users_condition, rows)
        left_out = []
        for reason, condition in self._rules.items():
            fails = _fails(condition, rows) & rows.kept
            # If no chosen row would be left, the user wants just such rows, or the log is not what it seems.
            leaves_some = (is_chosen & ~_fails(condition, rows)).any()
            if fails.any() and leaves_some:
                left_out.append(LeftOutRows(reason, int(np.count_nonzero(fails)), str(condition.text)))
                rows.leave_out(fails, reason)
        return left_out

    def _required(self, key: str, choices: tuple[str, ...]) -> str:
        expression = self._first_possible(choices, condition=False)
        if expression is None:
            raise ModelError(
                f"this is {self.source.name}, but it lacks {brief(choices[0])} for the {key}; "
                f"{self.source.advice}, or name the {key} yourself"
            )
        return str(expression.text)

    def _first_possible(self, choices: Iterable[str], condition: bool) -> Expression | None:
        """The first of the expressions whose columns the table has."""
        names = self.table.header()
        expressions = (Expression(self.table, text, condition=condition) for text in choices)
        return next((expression for expression in expressions if all(key in names for key in expression.wanted)), None)


def known_log(table: Table) -> KnownLog | None:
    """The table as a log from a known source, or None if it is none."""
    for source in KNOWN_SOURCES:
        # `has` is quick, but forgives other spellings, which logs from other programs may well have.
        is_likely = all(any(map(table.has, names)) for names in source.signs)
        if is_likely and all(set(names) & set(table.header()) for names in source.signs):
            return KnownLog(source, table)
    return None


def _fails(condition: Expression, rows: Selection) -> Array:
    """The rows where the condition is known to be false."""
    truths = condition(rows.columns)
    return ~truths.data & ~truths.missing
