"""What every view works with: the configuration, and the store if it can be read."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from flask import current_app

from monitor.config import Config
from monitor.config.web import Web
from monitor.domain.watch_list import Prices
from monitor.errors import StoreError, UsageError
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle, last_cycle
from monitor.store.migration import is_current
from monitor.store.runs import last_run_id
from monitor.store.standings import fleet_prices
from monitor.web.templates import Templates


class NoStoreYetError(StoreError):
    """The first cycle is still to create or migrate the tables."""


@dataclass(frozen=True)
class Site:
    config: Config
    store: Store
    templates: Templates
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    rendering: threading.Lock = field(default_factory=threading.Lock)
    """Held while a report is made on request, so that readers cannot starve the cycle."""
    known_prices: dict[int | None, Prices] = field(default_factory=dict)
    """By the last run that they rest on."""

    @property
    def settings(self) -> Web:
        return self.config.web or Web()


def site() -> Site:
    current: Site = current_app.extensions["monitor"]
    return current


@contextmanager
def reading() -> Iterator[Connection]:
    """Never creates or migrates the store: that is for the instance which holds it."""
    store = site().store
    if not store.exists():
        raise NoStoreYetError("the first cycle has not created the store yet")
    with store.reading() as db:
        try:
            current = is_current(db)
        except UsageError as error:
            raise StoreError(str(error)) from None
        if not current:
            raise NoStoreYetError("the store is still to be migrated")
        yield db


def current_cycle(db: Connection) -> Cycle:
    if (cycle := last_cycle(db)) is None:
        raise NoStoreYetError("no cycle has run yet")
    return cycle


def current_prices(db: Connection) -> Prices:
    """Most pages need them, and they take a sum over the whole fleet."""
    known, run_id = site().known_prices, last_run_id(db)
    if (prices := known.get(run_id)) is None:
        known.clear()
        prices = known[run_id] = fleet_prices(db)
    return prices


def present(db: Connection) -> datetime:
    """The time that the figures are of, and that mutes are measured against."""
    cycle = last_cycle(db)
    return cycle.as_of if cycle else datetime.now(UTC)


def today(db: Connection) -> date:
    """The local day of the `present`."""
    return present(db).astimezone(site().config.timezone).date()
