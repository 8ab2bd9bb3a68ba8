"""The upper part of a subject's page: its figures, and what its kind adds to them."""

from typing import Any

from monitor.actions import list_actions
from monitor.domain.losses import Tally
from monitor.domain.records import SubjectKind
from monitor.domain.watch_list import Prices
from monitor.reports.content.losses import Losses, gather_losses
from monitor.reports.content.report import Report
from monitor.store import Connection
from monitor.store.classmates import places_in_class
from monitor.store.fleet import Filter, FleetRow, rank_fleet
from monitor.store.losses import breakdowns_of_assets
from monitor.store.subjects import SubjectState
from monitor.web import arguments
from monitor.web.charts import named_chart
from monitor.web.history import History
from monitor.web.site import current_prices, today

_MOST_MEMBERS = 8
_FAILURES_A_PAGE = 20


def standing_of(db: Connection, state: SubjectState, report: Report) -> dict[str, Any]:
    """`row` is None for a subject that has no records any more."""
    prices = current_prices(db)
    row = _row_of(db, state.kind, state.name, prices)
    shown: dict[str, Any] = {"prices": prices, "row": row, "places": {}, "class_card": None}
    match row and state.kind:
        case "asset":
            return shown | _of_asset(db, state, report, prices)
        case "class":
            return shown | _of_class(db, state.name, prices)
        case "product":
            return shown | {"heat_map": named_chart("heat_map", report)}
    return shown


def _row_of(db: Connection, kind: SubjectKind, name: str, prices: Prices) -> FleetRow | None:
    rows = rank_fleet(db, Filter(kind=kind, name=name, absent=True), prices=prices)
    return next(iter(rows), None)


def _of_asset(
    db: Connection, asset: SubjectState, report: Report, prices: Prices
) -> dict[str, Any]:
    history = History(db, asset, report.as_of)
    shown = {
        "history": arguments.page_of(history.lines, _FAILURES_A_PAGE, "#history"),
        "incidents": len(history),
        "actions": list_actions(db, asset.name),
    }
    if asset.class_name and (group := _row_of(db, "class", asset.class_name, prices)):
        places = places_in_class(db, asset.name, asset.class_name, prices)
        shown |= {"places": places, "class_card": group.card}
    return shown


def _of_class(db: Connection, name: str, prices: Prices) -> dict[str, Any]:
    losses = gather_losses(db, today(db), name)
    return {
        "losses": losses,
        "heat": _failures_by_month(db, losses) if losses else {},
        "members": rank_fleet(db, Filter(class_name=name), prices=prices, limit=_MOST_MEMBERS),
    }


def _failures_by_month(db: Connection, losses: Losses) -> dict[str, list[int]]:
    """Of the assets that lost most, in the months that the charts show."""
    names = [bar.name for bar in losses.by_asset]
    found, months = breakdowns_of_assets(db, names), list(losses.months)[-13:]
    rows = {
        name: [found[name].months.get(f"{month:%Y-%m}", Tally()).failures for month in months]
        for name in names
    }
    return rows if any(map(any, rows.values())) else {}
