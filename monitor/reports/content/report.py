"""What a report says, as plain data. Templates see these objects."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from monitor.domain.alert_kinds import SEVERITIES
from monitor.domain.budget import FalseAlerts
from monitor.domain.records import SubjectKind
from monitor.domain.results import Estimate, Signal
from monitor.domain.troubles import Notice
from monitor.domain.watch_list import Prices, Quarter
from monitor.reports.content.losses import Losses
from monitor.reports.content.plant import PlantChange
from monitor.reports.content.profile import Profile
from monitor.reports.content.story import Story
from monitor.store.alerts import Alert
from monitor.store.feeds import FeedState, RowCounts
from monitor.store.fleet import FleetRow
from monitor.text.watch_list import of_quarter

Occasion = Literal["alert", "baseline", "digest", "fleet", "subject"]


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
    prices: Prices
    in_service: int
    """How many assets the whole watch list has."""
    last_quarter: Quarter | None
    false_alerts: FalseAlerts
    losses: Losses | None = None

    @property
    def watch_list(self) -> list[tuple[FleetRow, Profile]]:
        return [(row, profile) for row, profile in self.ranked if row.kind == "asset"]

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
    hindsight: bool = False
    """The cycle was made by a replay."""
    hindsight_until: datetime | None = None
    """So were all the cycles up to this time."""
    stale: bool = False
    """Analyses that are due are not being done."""
    notices: list[Notice] = field(default_factory=list)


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
    plant: PlantChange | None = None
    """A change that it tells of and that most classes share."""
    pages_url: str | None = None
    """Where readers reach the web pages."""

    def url_of(self, alert: Alert) -> str | None:
        return self.pages_url and f"{self.pages_url}/alerts/{alert.id}"

    @property
    def dossiers(self) -> list[Profile]:
        """The name by which templates read `profiles`."""
        return self.profiles

    @property
    def track_record(self) -> str:
        """How the last quarter's outlook fared; empty until the store has one."""
        quarter = self.overview.last_quarter if self.overview else None
        return of_quarter(quarter, self.as_of, self.zone) if quarter else ""

    @property
    def news(self) -> list[Story]:
        return [story for story in self.stories if story.lead.is_news]

    @property
    def opens_with_losses(self) -> bool:
        """Page one then has the fleet's figures in place of a subject's chart."""
        return bool(self.overview and self.overview.losses and not self.news)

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
        cause = lead.follows if lead.is_footnote else None
        is_own = cause and cause.subject_kind == lead.alert.subject_kind
        return (cause if cause and is_own else lead.alert).signal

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
