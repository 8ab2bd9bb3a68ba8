"""The form in which an analysis is declared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from monitor.domain.alert_kinds import AlertKind
from monitor.domain.records import SubjectKind

Quantity = Literal["number", "rate", "span", "share", "date"]

LEAST_CLASS = 8


class Metric(NamedTuple):
    label: str
    """`{}` stands for an estimate's key."""
    quantity: Quantity = "number"
    key: str = ""
    """What its keys are, such as `mode`; empty for a single number."""
    remark: str = ""
    """For the manual."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    name: str
    title: str
    module: str
    """Under `monitor.analyses`. It has `analyse_asset`, `analyse_class` or `analyse_product`."""
    subjects: tuple[SubjectKind, ...]
    metrics: Mapping[str, Metric]
    place: int
    """Analyses run, and are listed on a page, in this order."""
    section: int | None = None
    """The place in a report of `templates/report/sections/NAME.html.j2`; None for no section."""
    charts: tuple[str, ...] = ()
    """Functions of `monitor.reports.charts.NAME`, which templates ask for by these names."""
    raises: AlertKind | None = None
    """The kind of its signals. It also gives `evidence[worse]`."""
    optional: bool = False
    """Most subjects have nothing for it, so being skipped is neither stored nor told."""
    with_class: bool = False
    """An asset's result needs its classmates, and comes from `analyse_members`.

    For an asset with no class it comes from `analyse_asset`, where the module has one.
    """
    needs_failure: bool = True
    """It is skipped for an asset that has not failed."""
    with_fleet: bool = False
    """With no class, or fewer than `LEAST_CLASS` in it, that result is `analyse_borrowers`'s."""


EVIDENCE = {
    "evidence": Metric(
        "Evidence of a change for the {}", "share", "direction", "At 100% an alert is raised"
    )
}
