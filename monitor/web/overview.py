"""What the first page shows besides the head of the fleet table."""

from typing import Any

from monitor.domain.alert_kinds import SEVERITIES
from monitor.domain.watch_list import Prices
from monitor.reports.content.losses import gather_losses
from monitor.reports.content.news import stories_of
from monitor.reports.content.story import Item
from monitor.store import Connection
from monitor.store.alerts import Alert, list_alerts
from monitor.store.fleet import Filter, rank_fleet
from monitor.web.site import today

_MOST_STORIES = 4
_MOST_ALERTS = 30
_MOST_OF_A_KIND = 8


def describe_overview(db: Connection, prices: Prices) -> dict[str, Any]:
    items = [Item(alert, "standing") for alert in _gravest_open(db)]
    return {
        "losses": gather_losses(db, today(db), with_assets=False),
        "stories": stories_of(db, items)[:_MOST_STORIES],
        "classes": rank_fleet(db, Filter(kind="class"), limit=_MOST_OF_A_KIND, prices=prices),
        "products": rank_fleet(db, Filter(kind="product"), limit=_MOST_OF_A_KIND, prices=prices),
    }


def _gravest_open(db: Connection) -> list[Alert]:
    """Within a severity, the newest."""
    found: list[Alert] = []
    for severity in reversed(SEVERITIES):
        if room := _MOST_ALERTS - len(found):
            found += list_alerts(db, status="open", severity=severity, limit=room)
    return found
