"""The Nevada table, of which the store keeps only the cells that have claims."""

from monitor.domain.results import Estimate, Result


def nevada_rows(result: Result, ages: int) -> list[tuple[Estimate, list[float | None]]]:
    """Each period's sales and their claims by age. None is an age that they have not reached."""
    sold, cells = result.keyed("sold"), result.keyed("nevada")
    if not sold:
        return []
    sales = result.curves["sales"].y
    ages_reached = [len(sales) - period for period, units in enumerate(sales) if units]

    def claims(batch: Estimate, age: int) -> float:
        cell = cells.get(f"{batch.key}.{age}")
        return cell.value if cell else 0.0

    return [
        (batch, [claims(batch, age) if age < reached else None for age in range(ages)])
        for batch, reached in zip(sold.values(), ages_reached, strict=True)
    ]
