"""What a report says, as plain data. Templates see these objects."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Literal
from zoneinfo import ZoneInfo

from monitor.domain.records import Subject, SubjectKind
from monitor.domain.results import SEVERITIES, Estimate, Result, Signal
from monitor.store.alerts import LIVE, Alert, Event
from monitor.store.feeds import FeedState, RowCounts
from monitor.store.fleet import FleetRow
from monitor.store.results import StoredResult
from monitor.text import wording

Turn = Literal["raised", "escalated", "reopened", "resolved", "withdrawn", "past", "standing"]
Occasion = Literal["alert", "baseline", "digest", "fleet", "subject"]

_SECTIONS = ("changepoint", "trend", "msm", "prior", "modes", "warranty")
# At a steady rate, five failures are followed by ten quiet mean gaps 1 time in 243; more, less.
_FEWEST_FOR_A_RHYTHM, _MEAN_GAPS_OF_SILENCE = 5, 10


@dataclass(frozen=True)
class Item:
    """One alert and why it is told: `past` was found in old records, `standing` is not news."""

    alert: Alert
    turn: Turn
    note: str | None = None
    opening: Event | None = None
    """For an alert that ends or escalates, the event in which it was announced."""
    follows: Alert | None = None
    """The earlier open alert that this one belongs with."""

    @property
    def summary(self) -> str:
        """An alert that has ended is quoted as it was sent, whatever the rule made of it since."""
        sent = self.opening.alert if self.opening and not self.is_live else None
        return (sent or self.alert).summary

    @property
    def is_footnote(self) -> bool:
        """It follows an alert that is no less grave, and whose cost covers its own."""
        rank = SEVERITIES.index
        return self.follows is not None and rank(self.alert.severity) <= rank(self.follows.severity)

    @property
    def is_live(self) -> bool:
        return self.alert.status in LIVE

    @property
    def is_news(self) -> bool:
        return self.turn not in ("past", "standing")

    @property
    def tone(self) -> str:
        """`critical`, `warning`, `info`, `better` or `closed`."""
        if not self.is_live:
            return "closed"
        return "better" if self.alert.direction == "better" else self.alert.severity

    @property
    def verdict(self) -> str:
        if not self.is_live:
            return self.alert.status.capitalize()
        if self.alert.kind == "source":
            return "Data problem"
        return self.tone.capitalize()


@dataclass(frozen=True)
class Story:
    """All that there is to tell of one subject or source, the most important first."""

    items: list[Item]
    label: str | None = None
    class_name: str | None = None

    @property
    def lead(self) -> Item:
        return self.items[0]

    @property
    def subject(self) -> Subject | None:
        alert = self.lead.alert
        return (
            None if alert.subject_kind == "source" else Subject(alert.subject_kind, alert.subject)
        )

    @property
    def title(self) -> str:
        subject = self.subject
        return (
            wording.title(subject, self.label) if subject else f"Source {self.lead.alert.subject}"
        )


@dataclass(frozen=True)
class Profile:
    """The stored evidence on one subject."""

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
        return wording.title(self.subject, self.label)

    def result(self, analysis: str) -> Result:
        """An analysis that never ran gives an empty result."""
        stored = self.stored.get(analysis)
        return stored.result if stored else Result(status="skipped")

    @property
    def analyses(self) -> list[str]:
        """Those with a section, in the order of a report. The rules speak through their alerts."""
        shown = [name for name in self.stored if name != "records" and not name.endswith("_watch")]
        return sorted(shown, key=lambda name: (*_SECTIONS, name).index(name))

    @property
    def gaps(self) -> dict[str, list[str]]:
        """The analyses that gave nothing, by reason."""
        by_reason: dict[str, list[str]] = {}
        for name, stored in self.stored.items():
            if stored.result.status != "ok":
                failed = "it failed with " if stored.result.status == "failed" else ""
                by_reason.setdefault(f"{failed}{stored.result.reason}", []).append(name)
        return by_reason

    @property
    def unit(self) -> str:
        return self.result("records").facts.get("unit", "hour")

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
        records = self.result("records")
        exposure = records.get("exposure")
        if exposure is None or "start" not in records.facts:
            return 0.0
        start, end = (datetime.fromisoformat(records.facts[edge]) for edge in ("start", "end"))
        return exposure.value * (timedelta(days=1) / (end - start)) if end > start else 0.0

    @property
    def silent_since(self) -> datetime | None:
        """The last failure of an asset in service that has since been quiet beyond all rhythm."""
        records = self.result("records")
        curve = records.curves.get("cumulative")
        if self.subject.kind != "asset" or "retired" in records.facts or not curve:
            return None
        *stamps, end = curve.x
        if not records.recent or curve.y[-1] < _FEWEST_FOR_A_RHYTHM:
            return None
        mean = (stamps[-1] - stamps[0]) / curve.y[-1]
        longest = max(later - earlier for earlier, later in pairwise(stamps))
        is_silent = end - stamps[-1] > max(_MEAN_GAPS_OF_SILENCE * mean, 2 * longest)
        return records.recent[0].failed_at if is_silent else None

    @property
    def failures_ahead(self) -> float | None:
        """An asset's failures to expect in 90 days: at the rate of an open alert, else its mean."""
        rate = self.mean_rate
        if self.subject.kind != "asset" or "retired" in self.result("records").facts or not rate:
            return None
        if self.silent_since:
            return None
        changes = (a.signal for a in self.alerts if a.kind == "trend" and a.status in LIVE)
        rate = next((signal.after.value for signal in changes if signal), rate)
        return rate * self.exposure_a_day * 90


@dataclass(frozen=True)
class Overview:
    """The fleet at a glance."""

    counts: dict[SubjectKind, int]
    ranked: list[tuple[FleetRow, Profile]]
    classes: list[Profile]
    products: list[Profile]
    live: list[Story]
    rejections: list[tuple[str, int]]
    """The commonest reasons for rejecting a row, each with its count."""

    @property
    def forecasts(self) -> list[tuple[Profile, Estimate]]:
        """The products' claims in the next period."""
        ahead = ((each, each.result("warranty").get("forecast", 1)) for each in self.products)
        return [(product, claims) for product, claims in ahead if claims]


@dataclass(frozen=True)
class Basis:
    """What every result in the report rests on."""

    version: str
    cycle: int
    settings_digest: str
    settings: dict[str, Any]
    feeds: list[tuple[FeedState, RowCounts]]
    """Empty in a report on the past, since the store keeps only the present counts."""
    faults: list[Alert]
    """The live `source` alerts."""


@dataclass(frozen=True)
class Report:
    occasion: Occasion
    as_of: datetime
    zone: ZoneInfo
    stories: list[Story]
    profiles: list[Profile]
    basis: Basis
    overview: Overview | None = None
    new_sources: list[str] = field(default_factory=list)

    @property
    def dossiers(self) -> list[Profile]:
        """The name by which templates read `profiles`."""
        return self.profiles

    @property
    def news(self) -> list[Story]:
        return [story for story in self.stories if story.lead.is_news]

    @property
    def purpose(self) -> Occasion:
        """What it is called. An alert outranks the digest or baseline that shares its cycle."""
        return "alert" if self.news else self.occasion

    @property
    def past(self) -> list[Story]:
        """Without sources, whose open faults have a notice of their own."""
        return [story for story in self.stories if story.lead.turn == "past" and story.subject]

    @property
    def untold(self) -> list[Story]:
        """The fleet's open alerts that this cycle does not tell of."""
        told = {item.alert.id for story in self.stories for item in story.items}
        return [
            replace(story, items=rest)
            for story in (self.overview.live if self.overview else ())
            if story.subject and (rest := [i for i in story.items if i.alert.id not in told])
        ]

    def lists(self, opening: Story | None, most: int) -> list[tuple[str, list[Story], int]]:
        """What a mail lists after its opening: headings, stories and how many of them to show."""
        others = [story for story in self.news if story is not opening]
        room = max(most - len(self.news), 0)
        lists = [
            ("Also on this subject", [opening] if opening and opening.items[1:] else [], 1),
            ("Also in this cycle, the worst first", others, most - 1),
            ("Found in the past, not fresh alarms", self.past, room),
            ("Other open alerts" if self.stories else "Open alerts", self.untold, 5),
        ]
        return [entry for entry in lists if entry[1]]

    @property
    def settings_used(self) -> dict[str, Any]:
        """The settings that bear on this report's subjects, by their dotted names."""
        tables = dict(self.basis.settings)
        kinds = {profile.subject.kind for profile in self.profiles}
        classes = tables.pop("classes", {})
        for profile in self.profiles:
            name = profile.result("records").facts.get("class", profile.subject.name)
            if profile.subject.kind != "product" and name in classes:
                tables[f"classes.{name}"] = classes[name]
        if "product" not in kinds:
            tables.pop("warranty", None)
        if kinds == {"product"}:
            tables.pop("analysis", None)
        return {
            f"{table}.{key}": value
            for table, values in tables.items()
            if isinstance(values, dict)
            for key, value in values.items()
            if value is not None
        }

    @property
    def lead(self) -> Story | None:
        """The story on page one."""
        return lead_of(self.stories, self.overview)

    def profile_of(self, story: Story | None) -> Profile | None:
        subject = story.subject if story else None
        return next((profile for profile in self.profiles if profile.subject == subject), None)

    dossier_of = profile_of

    def story_of(self, profile: Profile) -> Story | None:
        told = [*self.stories, *(self.overview.live if self.overview else ())]
        return next((story for story in told if story.subject == profile.subject), None)

    def signal_of(self, profile: Profile) -> Signal | None:
        """The change that the subject's main chart points out."""
        story = self.story_of(profile)
        if story is None or story.lead.turn == "withdrawn":
            return None
        lead = story.lead
        return (lead.follows if lead.follows and lead.is_footnote else lead.alert).signal

    @property
    def featured(self) -> Profile | None:
        """The subject of the chart on page one."""
        return self.profile_of(self.lead) if self.lead else next(iter(self.profiles), None)


def lead_of(stories: list[Story], overview: Overview | None) -> Story | None:
    """News leads. Without any, the worst of what is still in force does."""
    news = (story for story in stories if story.lead.is_news)
    known = [*(overview.live if overview else ()), *stories]
    in_force = (story for story in known if story.subject and story.lead.tone in SEVERITIES)
    return next(news, None) or next(in_force, None)
