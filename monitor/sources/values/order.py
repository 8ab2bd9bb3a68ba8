"""Decides from a whole column whether its dates start with the day, the month or the year."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, get_args

from monitor.config.sources import DateOrder
from monitor.errors import SourceError
from monitor.sources.values.column import BadValueError, Column
from monitor.sources.values.spelling import Numerals, numerals, split_clock

_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_OUTVOTED = 20
"""A date that contradicts this many others is a typing error, and costs only its own row."""


def decide_order(column: Column, example: Numerals) -> DateOrder | None:
    """None where only a few stray dates are ambiguous, among many in another spelling."""
    shown = example.separator.join(example[:3])
    fitting: list[DateOrder] = ["dmy", "mdy"]
    for elsewhere, cells in enumerate(column.survey()):
        dates = _numerals_in(cells)
        if elsewhere:
            dates = {parts for parts in dates if parts.separator == example.separator}
        orders = _fitting_orders(column.title, dates)
        if len(orders) == 1:
            witness = "the feed's other files show" if elsewhere else "the column shows"
            column.reading.assume(f"{column.title}: dates are {_NAMES[orders[0]]}, as {witness}")
            return orders[0]
        if not elsewhere:
            fitting = orders or fitting
            if all(len({parts.day(order) for order in fitting}) == 1 for parts in dates):
                return fitting[0]
    own = [cell for cell in next(column.survey()) if cell]
    if sum(bool(_numerals_in([cell])) for cell in own) * _OUTVOTED <= len(own):
        return None
    if example.separator == "." and "ymd" not in fitting:
        column.reading.warn(
            f"{column.title}: {shown!r} is read day first, as dates with dots usually are; "
            "set date_order to be sure"
        )
        return "dmy"
    raise SourceError(
        f"{column.title} {shown!r} is ambiguous: no date in the column tells whether it is "
        f"{' or '.join(_NAMES[order] for order in fitting)}; set "
        + " or ".join(f'date_order = "{order}"' for order in fitting)
    )


def _numerals_in(cells: Iterable[Any]) -> set[Numerals]:
    found = set()
    for cell in cells:
        with suppress(BadValueError):
            if isinstance(cell, str) and (parts := numerals(split_clock(cell[:100])[0])):
                found.add(parts)
    return found


def _fitting_orders(title: str, dates: set[Numerals]) -> list[DateOrder]:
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
            one, other = (min(group) for group in (against, only))
            raise SourceError(
                f"{title} mixes day and month order, as in {one.separator.join(one[:3])!r} and "
                f"{other.separator.join(other[:3])!r}; mend the dates, or set date_order to "
                "reject those that do not fit"
            )
    # Nearly any 25/03/24 could be a year first. That is doubted only if it gives fewer years.
    if "ymd" in orders[1:] and _years(fits[most], "ymd") >= _years(fits[most], orders[0]):
        orders.remove("ymd")
    return orders


def _years(dates: set[Numerals], order: DateOrder) -> int:
    years = [day.year for parts in dates if (day := parts.day(order))]
    return max(years) - min(years)
