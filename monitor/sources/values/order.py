"""Decides from a whole column whether its dates start with the day, the month or the year."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, get_args

from monitor.config.sources import DateOrder
from monitor.errors import SourceError
from monitor.sources.values.parser import BadValueError, Parser
from monitor.sources.values.spelling import Numerals, numerals, split_time

_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_OUTVOTED = 20
"""A date that contradicts this many others is a typing error, and costs only its own row."""


def decide_order(column: Parser, example: Numerals) -> DateOrder | None:
    """None where only a few stray dates are ambiguous, among many in another spelling."""
    shown, setting = str(example), column.reading.source.setting
    fitting: list[DateOrder] = ["dmy", "mdy"]
    for elsewhere, cells in enumerate(column.survey()):
        dates = _numerals_in(cells)
        if elsewhere:
            dates = {parts for parts in dates if parts.separator == example.separator}
        orders = _fitting_orders(column, dates)
        if len(orders) == 1:
            witness = "the feed's other files show" if elsewhere else "the column shows"
            column.reading.assume(f"{column.title}: dates are {_NAMES[orders[0]]}, as {witness}")
            column.reading.orders.add(orders[0])
            return orders[0]
        if not elsewhere:
            fitting = orders or fitting
            if all(len({parts.day(order) for order in fitting}) == 1 for parts in dates):
                return fitting[0]
    if len(beside := column.reading.orders & set(fitting)) == 1:
        order = beside.pop()
        column.reading.assume(f"{column.title}: dates are {_NAMES[order]}, like those beside them")
        return order
    own = [cell for cell in next(column.survey()) if cell]
    if sum(bool(_numerals_in([cell])) for cell in own) * _OUTVOTED <= len(own):
        return None
    if example.separator == "." and "ymd" not in fitting:
        column.reading.warn(
            f"{column.title}: {shown!r} is read day first, as dates with dots usually are; "
            f"set {setting('date_order')} to be sure"
        )
        return "dmy"
    raise SourceError(
        f"{column.title} {shown!r} is ambiguous: no date in the column tells whether it is "
        f"{' or '.join(_NAMES[order] for order in fitting)}; set "
        + " or ".join(setting("date_order", order) for order in fitting)
    )


def _numerals_in(cells: Iterable[Any]) -> set[Numerals]:
    found = set()
    for cell in cells:
        with suppress(BadValueError):
            if isinstance(cell, str) and (parts := numerals(split_time(cell[:100])[0])):
                found.add(parts)
    return found


def _fitting_orders(column: Parser, dates: set[Numerals]) -> list[DateOrder]:
    fits = {order: {parts for parts in dates if parts.day(order)} for order in get_args(DateOrder)}
    most = max(fits, key=lambda order: len(fits[order]))
    if not fits[most]:
        return []
    orders: list[DateOrder] = []
    for order, fitting in fits.items():
        against, only = fits[most] - fitting, fitting - fits[most]
        if not against:
            orders.append(order)
        elif order != "ymd" and len(only) * _OUTVOTED > len(against):
            one, other = (str(min(group)) for group in (against, only))
            raise SourceError(
                f"{column.title} mixes day and month order, as in {one!r} and {other!r}; mend "
                f"the dates, or set {column.reading.source.setting('date_order')} to reject those "
                "that do not fit"
            )
    # Nearly any 25/03/24 could be a year first. That is doubted only if it gives fewer years.
    if "ymd" in orders[1:] and _years(fits[most], "ymd") >= _years(fits[most], orders[0]):
        orders.remove("ymd")
    return orders


def _years(dates: set[Numerals], order: DateOrder) -> int:
    years = [day.year for parts in dates if (day := parts.day(order))]
    return max(years) - min(years)
