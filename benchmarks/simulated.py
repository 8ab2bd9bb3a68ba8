"""Seeded, simulated sources in PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import psycopg

END = datetime(2026, 1, 1, tzinfo=UTC)
YEARS = 10
ASSETS_A_CLASS = 200
_MODES = ("seal", "bearing", "motor", "seal|bearing", None)

PLANT_FEEDS = {
    "assets": "SELECT * FROM assets",
    "failures": "SELECT * FROM failures",
}
WARRANTY_FEEDS = {"sales": "SELECT * FROM sales", "claims": "SELECT * FROM claims"}


def _copy(url: str, table: str, rows: Iterable[Sequence[object]]) -> None:
    with psycopg.connect(url) as db:
        with db.cursor().copy(f"COPY {table} FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)
        db.execute("ANALYZE")


def _create(url: str, **tables: str) -> None:
    with psycopg.connect(url) as db:
        for name, columns in tables.items():
            db.execute(f"CREATE TABLE {name} (id serial, {columns}, updated_at timestamptz)")


def failure_hours(asset: int, failures: int) -> np.ndarray:
    """Each failure's time and then the end of observation, which is seven to ten years.

    Most assets are steady; one in twenty triples its rate, and one in twenty has two states.
    """
    rng = np.random.default_rng([7, asset])
    gaps = rng.exponential(size=failures + 1)
    if asset % 20 == 0:
        gaps[failures * 6 // 10 :] /= 3
    elif asset % 20 == 1:
        gaps[np.cumsum(rng.random(failures + 1) < 0.2) % 2 == 1] /= 10
    return np.cumsum(gaps) / gaps.sum() * YEARS * 8766 * rng.uniform(0.7, 1)


def fill_plant(url: str, assets: int, failures_each: int) -> None:
    _create(
        url,
        assets="asset text, class text, in_service timestamptz",
        failures="asset text, failed_at timestamptz, mode text",
    )
    starts = []

    def failures() -> Iterator[tuple[object, ...]]:
        for asset in range(assets):
            hours = failure_hours(asset, failures_each)
            starts.append(END - timedelta(hours=round(hours[-1]) + 1))
            modes = np.random.default_rng([8, asset]).integers(len(_MODES), size=failures_each)
            for hour, mode in zip(hours[:-1].tolist(), modes.tolist(), strict=True):
                at = starts[-1] + timedelta(seconds=round(3600 * hour))
                yield f"A-{asset:05}", at, _MODES[mode], at

    _copy(url, "failures (asset, failed_at, mode, updated_at)", failures())
    register = (
        (f"A-{asset:05}", f"Class {asset // ASSETS_A_CLASS:02}", start, start)
        for asset, start in enumerate(starts)
    )
    _copy(url, "assets (asset, class, in_service, updated_at)", register)


def add_failures(url: str, assets: int, count: int, at: datetime) -> None:
    """On assets drawn from the whole fleet, so that most classes are touched."""
    chosen = np.random.default_rng(int(at.timestamp())).choice(assets, count, replace=False)
    rows = ((f"A-{asset:05}", at, at) for asset in chosen)
    _copy(url, "failures (asset, failed_at, updated_at)", rows)


def fill_warranty(url: str, products: int) -> None:
    """Sixty months and 5,000 rows a product: 4,000 deliveries and 1,000 claims."""
    _create(
        url,
        sales="product text, sold_at timestamptz, quantity float",
        claims="product text, claimed_at timestamptz",
    )
    days = (END - END.replace(year=END.year - 5)).days
    calendar = [END - timedelta(days - day) for day in range(days)]

    def dates(product: int, count: int, growth: float) -> list[datetime]:
        shares = np.random.default_rng([9, product, count]).power(growth, count)
        return [calendar[day] for day in (shares * days).astype(int).tolist()]

    sales = ((f"M-{p:04}", at, 10, at) for p in range(products) for at in dates(p, 4000, 1))
    _copy(url, "sales (product, sold_at, quantity, updated_at)", sales)
    claims = ((f"M-{p:04}", at, at) for p in range(products) for at in dates(p, 1000, 2))
    _copy(url, "claims (product, claimed_at, updated_at)", claims)
