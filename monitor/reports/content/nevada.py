"""The Nevada table, of which the store keeps only the cells that have claims."""

from typing import NamedTuple

from monitor.domain.results import Estimate, Result


class NevadaRow(NamedTuple):
    sold: Estimate
    claims: list[float | None]
    """By age. None is an age that the units have not reached."""


def nevada_rows(result: Result, ages: int) -> list[NevadaRow]:
    """A row for each period with sales."""
    sold, cells = result.keyed("sold"), result.keyed("nevada")
    if not sold:
        return []
    sales = result.curves["sales"].y
    ages_reached = [len(sales) - period for period, units in enumerate(sales) if units]

    def claims(batch: Estimate, age: int) -> float:
        cell = cells.get(f"{batch.key}.{age}")
        return cell.value if cell else 0.0

    return [
        NevadaRow(batch, [claims(batch, age) if age < reached else None for age in range(ages)])
        for batch, reached in zip(sold.values(), ages_reached, strict=True)
    ]
