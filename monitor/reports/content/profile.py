"""What the store holds on one subject. Templates see it as `dossier`."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from monitor.domain.analyses import ANALYSES, declared
from monitor.domain.records import Subject
from monitor.domain.results import Estimate, Result
from monitor.domain.units import HORIZON_DAYS
from monitor.reports.content.story import Story
from monitor.store.alerts import Alert
from monitor.store.results import StoredResult
from monitor.text.findings import title


@dataclass(frozen=True)
class Profile:
    subject: Subject
    label: str | None
    stored: dict[str, StoredResult]
    alerts: list[Alert]
    history: list[tuple[datetime, Estimate]] = field(default_factory=list)
    """Its headline estimate in past cycles."""
    brief: bool = False
    """Only the main chart and the rates are shown."""
    members: list[Story] = field(default_factory=list)
    """The open alerts on a class's assets."""

    @property
    def title(self) -> str:
        return title(self.subject, self.label)

    def result(self, analysis: str) -> Result:
        """An analysis that never ran for this subject gives an empty result."""
        stored = self.stored.get(declared(analysis).name)
        return stored.result if stored else Result(status="skipped")

    @property
    def analyses(self) -> list[str]:
        """Those with a section, in the order of a report. The rules speak through their alerts."""
        places = {name: each.section for name, each in ANALYSES.items() if each.section}
        return sorted(places.keys() & self.stored.keys(), key=places.__getitem__)

    @property
    def gaps(self) -> dict[str, list[str]]:
        """The analyses that gave nothing, by reason."""
        by_reason: dict[str, list[str]] = {}
        for name, stored in self.stored.items():
            is_moot = stored.result.status == "skipped" and declared(name).optional
            if stored.result.status != "ok" and not is_moot:
                failed = "it failed with " if stored.result.status == "failed" else ""
                by_reason.setdefault(f"{failed}{stored.result.reason}", []).append(name)
        return by_reason

    @property
    def unit(self) -> str:
        return str(self.result("records").facts.get("unit", "hour"))

    @property
    def mean_rate(self) -> float | None:
        """Failures per asset and unit of exposure, over its whole record."""
        records = self.result("records")
        incidents, exposure = records.get("incidents"), records.get("exposure")
        if not (incidents and exposure and incidents.value and exposure.value):
            return None
        return incidents.value / exposure.value

    @property
    def exposure_a_day(self) -> float:
        exposure = self.result("records").get("exposure")
        start, end = self._time("start"), self._time("end")
        if not (exposure and start and end and end > start):
            return 0.0
        return exposure.value * (timedelta(days=1) / (end - start))

    def _time(self, fact: str) -> datetime | None:
        text = self.result("records").facts.get(fact)
        return datetime.fromisoformat(text) if text else None

    @property
    def silent_since(self) -> datetime | None:
        return self._time("silent_since")

    @property
    def failures_ahead(self) -> float | None:
        """In `HORIZON_DAYS`, by its outlook."""
        expected = self.result("outlook").get("failures", HORIZON_DAYS)
        return expected.value if expected else None
