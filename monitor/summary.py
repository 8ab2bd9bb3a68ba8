"""What a cycle says of itself."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from monitor.domain.records import SubjectKind
from monitor.store.alerts import Alert


@dataclass
class Summary:
    """What one cycle did. The first four counts are rows."""

    as_of: datetime
    new: int = 0
    changed: int = 0
    deleted: int = 0
    rejected: int = 0
    analysed: int = 0
    """Assets and products."""
    classes: int = 0
    alerts: int = 0
    historical: int = 0
    seconds: float = 0.0
    problems: list[str] = field(default_factory=list)
    """A source, the cluster, every analysis or a delivery failed."""
    warnings: list[str] = field(default_factory=list)
    reports: list[str] = field(default_factory=list)
    """The reports written: each one's PDF, or its HTML where there is none."""

    def count_subjects(self, analysed: Counter[SubjectKind]) -> None:
        self.classes = analysed["class"]
        self.analysed = analysed.total() - self.classes

    def count_alerts(self, raised: Sequence[Alert]) -> None:
        self.historical = sum(alert.historical for alert in raised)
        self.alerts = len(raised) - self.historical

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"as_of": self.as_of.isoformat(), "seconds": round(self.seconds, 3)}

    def __str__(self) -> str:
        return (
            f"Cycle as of {self.as_of.isoformat(timespec='seconds')}. Rows: {self.new:,} new, "
            f"{self.changed:,} changed, {self.deleted:,} deleted, {self.rejected:,} rejected. "
            f"Analysed: {self.analysed:,}. Alerts: {self.alerts:,} raised, "
            f"{self.historical:,} found in the past. Took {self.seconds:.1f} s."
        )
