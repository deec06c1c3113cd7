"""Finding the order of day, month and year in dates such as 01/02/2024 or 25-01-13.

An order is ruled out if it gives fewer real days than another. With two digits for the year, 25-01-13 and 25-01-14 are
real days in two orders. But one makes them a day apart and the other a year, and a log's days lie close together.
"""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from priooh._errors import ModelError, brief
from priooh._tables.cells.dates import DATE_ORDERS, day_in_numbers

_CLEARLY_SHORTER = 5  # the factor by which one order's span must beat another's


class DateOrder(NamedTuple):
    """An order, and what to tell the user if it is not certain."""

    name: str
    doubt: str | None = None


def find_date_order(days: Collection[str], related_days: Collection[str]) -> DateOrder:
    """The order of a column's distinct `days`. Where those leave it open, the days of the other columns decide."""
    all_days = sorted({*days, *related_days})
    orders = _giving_most_days(DATE_ORDERS, days)
    orders = _giving_most_days(orders, all_days)
    if orders == ["ymd"]:
        return DateOrder("ymd")

    year_last = [order for order in orders if order != "ymd"]
    doubt = None
    if "ymd" in orders:
        span_if_first = _span(all_days, "ymd")
        span_if_last = min(_span(all_days, order) for order in year_last)
        if _CLEARLY_SHORTER * span_if_first < span_if_last:
            return DateOrder("ymd", _doubt(min(days), "ymd"))
        if span_if_last > 0 and _CLEARLY_SHORTER * span_if_last >= span_if_first:
            doubt = _doubt(min(days), year_last[0])

    if len(year_last) > 1:
        _refuse_if_order_matters(sorted(days), may_start_with_year="ymd" in orders)
    return DateOrder(year_last[0], doubt)


def _real_days(days: Collection[str], order: str) -> list[date]:
    parsed = (day_in_numbers(day, order) for day in days)
    return [day for day in parsed if day is not None]


def _giving_most_days(orders: Collection[str], days: Collection[str]) -> list[str]:
    counts = {order: len(_real_days(days, order)) for order in orders}
    most = max(counts.values())
    return [order for order in orders if counts[order] == most]


def _span(days: Collection[str], order: str) -> int:
    """The number of days from the first to the last."""
    real_days = _real_days(days, order)
    return (max(real_days) - min(real_days)).days if real_days else 0


def _doubt(day: str, order: str) -> str:
    return (
        f"with two digits for the year, {brief(day)} has several readings; it was read as "
        f'{day_in_numbers(day, order)}, so set date_order = "{order}" to be sure'
    )


def _refuse_if_order_matters(days: list[str], may_start_with_year: bool) -> None:
    for day in days:
        if day_in_numbers(day, "dmy") != day_in_numbers(day, "mdy"):
            choices = '"dmy" if the day comes first, or "mdy" if the month does'
            if may_start_with_year:
                choices += ', or "ymd" if the year does'
            raise ModelError(f"the date {brief(day)} is ambiguous; set date_order = {choices}")
