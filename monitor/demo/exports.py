"""The simulated plant as a maintenance system would export it."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from monitor.demo.plant import SimulatedPlant
from monitor.errors import UsageError


def write_exports(folder: Path) -> list[Path]:
    """Gives the files written. It replaces none."""
    plant = SimulatedPlant()
    texts = {
        folder / "exports" / "register.csv": _register(plant),
        folder / "exports" / "orders-1.csv": _orders(plant, later=False),
        folder / "export-date.txt": f"{plant.first_cycle.date()}\n",
        folder / "later" / "orders-2.csv": _orders(plant, later=True),
    }
    try:
        if taken := next((path for path in texts if path.exists()), None):
            raise UsageError(f"{taken} exists and is left alone; use another --dir")
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UsageError(f"the exports cannot be written to {folder}: {error.strerror}") from None
    return list(texts)


def _register(plant: SimulatedPlant) -> str:
    return _export(
        "Simulated equipment",
        ("Equipment", "Name", "Equipment type", "Installed"),
        ((one.tag, one.title, one.class_name, one.installed.date()) for one in plant.equipment),
    )


def _orders(plant: SimulatedPlant, *, later: bool) -> str:
    rows = (
        (
            *(number, f"{order.reported:%Y-%m-%d %H:%M}", order.tag, order.class_name),
            *(order.type, order.cause, order.downtime_hours, order.cost),
        )
        for number, order in plant.orders.items()
        if (order.reported > plant.first_cycle) == later
    )
    headings = "Order,Reported,Equipment,Equipment type,Work,Cause,Downtime,Cost"
    return _export("Simulated work orders", headings.split(","), rows)


def _export(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([[title], headings, *rows])
    return text.getvalue()
