"""`fleet`."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, FormatOption, open_store
from monitor.cli.output import Format, chosen, print_rows, say
from monitor.errors import UsageError

if TYPE_CHECKING:
    from monitor.store import Connection
    from monitor.store.fleet import FleetRow

_EXPECTED = {"failures": "failures", "downtime": "downtime", "cost": "cost", "soon": "failures_90"}
_COLUMNS = (
    *("rank", "asset", "name", "class"),
    *(f"{name}{end}" for name in _EXPECTED.values() for end in ("", "_lower", "_upper")),
    *("chance_90", "alerts", "severity", "why"),
)


class By(StrEnum):
    FAILURES = "failures"
    DOWNTIME = "downtime"
    COST = "cost"


def fleet(
    by: Annotated[
        By | None, typer.Option(help="By default cost, else downtime, else failures.")
    ] = None,
    class_name: Annotated[
        str | None, typer.Option("--class", metavar="NAME", help="Only this class's assets.")
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
    format: FormatOption = None,
) -> None:
    """Show the watch list: the assets in service, by what they are expected to lose in a year."""
    from dataclasses import replace

    from monitor.store.fleet import Filter, rank_fleet
    from monitor.store.standings import fleet_prices
    from monitor.text.watch_list import ranked_by
    from monitor.text.wording import rough

    with open_store(config_path) as (config, store), store.reading() as db:
        prices = fleet_prices(db)
        if by and by.value not in prices.each:
            raise UsageError(f"no asset in service has a {by}; give the failures feed that column")
        prices = replace(prices, measure=by.value) if by else prices
        if class_name is not None:
            _require_class(db, class_name)
        ranked = rank_fleet(db, Filter(kind="asset", class_name=class_name), prices=prices)
    currency = config.reports.currency
    rows = [
        _row(rank, row) | {"why": row.why(prices, currency)} for rank, row in enumerate(ranked, 1)
    ]
    measures = [name for name in ("failures", "downtime", "cost") if name in prices.each]
    if rows and chosen(format) is Format.TABLE:
        say(f"By {ranked_by(prices.measure)}. Downtime is in hours.")
        for row in rows:
            row |= {m: row[m] and float(rough(row[m]).replace(",", "")) for m in measures}
    shown = ("rank", "asset", "class", *measures, "why")
    print_rows(rows, _COLUMNS, format, shown=shown, nothing="No asset is in service.")


def _require_class(db: Connection, name: str) -> None:
    from monitor.config.base import suggestion
    from monitor.store.fleet import Filter, rank_fleet

    known = [row.name for row in rank_fleet(db, Filter(kind="class", absent=True))]
    if name not in known:
        raise UsageError(f"there is no class {name!r}{suggestion(name, known)}")


def _row(rank: int, row: FleetRow) -> dict[str, Any]:
    values: dict[str, Any] = dict.fromkeys(_COLUMNS)
    values |= {"rank": rank, "asset": row.name, "name": row.label, "class": row.class_name}
    values |= {"alerts": row.alerts, "severity": row.severity}
    if row.expected:
        values["chance_90"] = row.expected.chance
        for field, name in _EXPECTED.items():
            if found := getattr(row.expected, field):
                values |= {name: found.value, f"{name}_lower": found.lower}
                values[f"{name}_upper"] = found.upper
    return values
