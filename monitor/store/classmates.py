"""Where an asset stands among the assets of its class that are in service."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from monitor.domain.watch_list import Prices
from monitor.store.fleet_query import LOWER_IS_WORSE, Column, figure_of, with_cards
from monitor.store.standings import standings

_COMPARED: tuple[Column, ...] = ("failures_90", "mtbf", "availability", "outlook", "loss")


class Place(NamedTuple):
    number: int
    """The worst is the first."""
    is_shared: bool
    of: int
    mean: float


def places_in_class(
    db: sa.Connection, asset: str, class_name: str, prices: Prices
) -> dict[Column, Place]:
    """For each figure that the asset has. Empty if it is not in service, or is alone."""
    found = standings(db)
    columns = {name: figure_of(name, found, prices) for name in _COMPARED}
    members = sa.select().select_from(with_cards(found))
    members = members.where(found.c.class_name == class_name, ~found.c.absent)
    query = members.add_columns(*columns.values())
    row = db.execute(query.where(found.c.name == asset, found.c.kind == "asset")).first()
    own = {name: v for name, v in zip(_COMPARED, row or (), strict=False) if v is not None}
    if not own:
        return {}
    counts: list[sa.ColumnElement[Any]] = []
    for name, value in own.items():
        column = columns[name]
        worse = column < value if name in LOWER_IS_WORSE else column > value
        # One that has never failed has no MTBF, and is better than all that have.
        compared = sa.func.count() if name == "mtbf" else sa.func.count(column)
        counts += [sa.func.count().filter(each) for each in (worse, column == value)]
        counts += [compared, sa.func.avg(column)]
    totals = db.execute(members.add_columns(*counts)).one()
    return {
        name: Place(worse + 1, equal > 1, of, float(mean))
        for at, name in enumerate(own)
        for worse, equal, of, mean in [totals[4 * at : 4 * at + 4]]
        if of > 1
    }
