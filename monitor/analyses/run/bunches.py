"""Finds the bunches among the records that changed. One asset's rows alone would not show them."""

from datetime import timedelta

from monitor.domain.bunches import BACKGROUND, LONGEST_BUNCH, find_bunches
from monitor.store import Connection
from monitor.store.bunches import failure_stamps, list_bunches, replace_bunches
from monitor.store.cycles import Cycle
from monitor.store.feeds import list_feeds
from monitor.store.subjects import AT_ONCE, earliest_change

_REACH = timedelta(seconds=LONGEST_BUNCH + BACKGROUND)
"""How far from a record another can matter to whether it is in a bunch."""


def update_bunches(db: Connection, cycle: Cycle) -> None:
    changed_at = earliest_change(db, cycle)
    if changed_at is None:
        return
    since = max(changed_at, AT_ONCE + 2 * _REACH) - _REACH
    feeds = [feed for feed in list_feeds(db) if feed.name == "failures"]
    found = find_bunches(failure_stamps(db, feeds, since - _REACH, cycle.as_of))
    old, new = (
        {bunch for bunch in bunches if bunch.last >= since.timestamp()}
        for bunches in (list_bunches(db), found)
    )
    replace_bunches(db, feeds, old, new)
