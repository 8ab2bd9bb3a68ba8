"""Reads a report's content from the store. Its size does not grow with the fleet's."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from zoneinfo import ZoneInfo

from monitor.domain.alert_kinds import SEVERITIES
from monitor.domain.analyses import figure
from monitor.domain.budget import false_alerts
from monitor.domain.records import Subject, SubjectKind
from monitor.domain.troubles import Notice
from monitor.domain.units import YEAR
from monitor.reports.content.losses import gather_losses
from monitor.reports.content.news import stories_of
from monitor.reports.content.plant import PlantChange, class_changes, plant_change
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Basis, Occasion, Overview, Report, lead_of
from monitor.reports.content.story import Item, Story
from monitor.store import Connection
from monitor.store.alerts import (
    LIVE,
    alert_by_id,
    alerts_at,
    events_of,
    list_alerts,
    live_alerts,
    live_alerts_in_class,
)
from monitor.store.cycles import Cycle, hindsight_until, stored_settings
from monitor.store.estimates import past_values
from monitor.store.feeds import list_feeds, row_counts
from monitor.store.fleet import Filter, commonest_rejections, count_fleet, rank_fleet
from monitor.store.results import results_at
from monitor.store.standings import failure_counts, fleet_prices
from monitor.store.track_record import last_quarter
from monitor.store.troubles import stored_troubles
from monitor.text.notices import notice_of

_MOST_RANKED = 12
_MOST_OF_A_KIND = 8
_MOST_REASONS = 4
_MOST_DETAILED = 3
_MOST_SHOWN = 5

_BETA = figure("trend", "beta")
_FOLLOWED = {"asset": _BETA, "class": _BETA, "product": figure("warranty", "forecast", "1")}


class Gatherer:
    """The store at one cycle. `past` is the time asked for, when that is not the present."""

    def __init__(
        self,
        db: Connection,
        cycle: Cycle,
        zone: ZoneInfo,
        past: datetime | None = None,
        notices: Sequence[Notice] = (),
    ) -> None:
        self._db, self._cycle, self._zone, self._past = db, cycle, zone, past
        self._notices = notices
        self._profiles: dict[Subject, Profile] = {}

    def news(
        self, stories: list[Story], occasion: Occasion, new_sources: Sequence[str] = ()
    ) -> Report:
        """The stories and the evidence for the worst; the fleet too, except on an `alert`."""
        stories = [replace(s, items=[*map(self._in_context, s.items)]) for s in stories]
        overview = None if occasion == "alert" else self._overview
        fresh = [story.subject for story in stories if story.lead.is_news and story.lead.is_live]
        lead = lead_of(stories, overview)
        worst = [story.subject for story in stories if story.lead.tone in SEVERITIES]
        if overview:
            # A wholly retired fleet has no watch list, but its record is still worth showing.
            rows = [row for row, _ in overview.ranked] or rank_fleet(
                self._db, Filter(absent=True), as_of=self._past, limit=_MOST_DETAILED
            )
            worst += [row.subject for row in rows if row.failures]
        wanted = [each for each in (lead.subject if lead else None, *fresh, *worst) if each]
        most = max(_MOST_DETAILED, min(len(fresh), _MOST_SHOWN))
        subjects = list(dict.fromkeys(wanted))[:most]
        in_full = [each for each in fresh if each][:_MOST_DETAILED]
        if overview and not in_full:
            in_full = subjects[:1]
        profiles = [
            self._in_full(subject) if subject in in_full else self._profile(subject)
            for subject in subjects
        ]
        as_of, basis, plant = self._cycle.as_of, self._basis, self._plant_change(stories)
        return Report(
            occasion,
            as_of,
            self._zone,
            stories,
            profiles,
            basis,
            overview,
            [*new_sources],
            plant=plant,
        )

    def subject(self, subject: Subject, *, count_rows: bool = True) -> Report:
        """Counting the rows of every feed is the one part that is slow in a large store."""
        profile = self._in_full(subject)
        live = [Item(alert, "standing") for alert in profile.alerts if alert.status in LIVE]
        stories = stories_of(self._db, live)
        basis = self._basis if count_rows else self._basis_without_feeds
        return Report("subject", self._cycle.as_of, self._zone, stories, [profile], basis)

    def _plant_change(self, stories: list[Story]) -> PlantChange | None:
        news = [story for story in stories if story.lead.is_news]
        told = [item.alert for story in news or stories for item in story.items if item.is_live]
        if not class_changes(told):
            return None
        live = [item.alert for story in self._in_force for item in story.items]
        return plant_change(told, live, count_fleet(self._db, as_of=self._past).get("class", 0))

    def _in_context(self, item: Item) -> Item:
        """Adds what the reader has been told before."""
        alert = item.alert
        if item.turn in ("escalated", "resolved", "withdrawn"):
            latest_first = reversed(events_of(self._db, alert.id))
            sent = (e for e in latest_first if e.reported and e.kind in ("raised", "reopened"))
            return replace(item, opening=next(sent, None))
        if item.turn == "raised" and alert.follows_id:
            return replace(item, follows=alert_by_id(self._db, alert.follows_id))
        return item

    def _profile(self, subject: Subject) -> Profile:
        if subject not in self._profiles:
            stored = results_at(self._db, subject, self._past)
            label = stored["records"].result.facts.get("name") if "records" in stored else None
            if self._past:
                named = alerts_at(self._db, self._past, subject.name)
            else:
                named = list_alerts(self._db, subject=subject.name)
            alerts = [alert for alert in named if alert.subject_kind == subject.kind]
            alerts.sort(key=lambda alert: alert.detected_at, reverse=True)
            self._profiles[subject] = Profile(subject, label, stored, alerts, brief=True)
        return self._profiles[subject]

    def _in_full(self, subject: Subject) -> Profile:
        profile = self._profile(subject)
        history = past_values(self._db, subject, _FOLLOWED[subject.kind], self._past)
        members = self._in_force_within(subject.name) if subject.kind == "class" else []
        return replace(profile, history=history, brief=False, members=members)

    def _in_force_within(self, class_name: str) -> list[Story]:
        if self._past:
            return [story for story in self._in_force if story.class_name == class_name]
        live = live_alerts_in_class(self._db, class_name)
        return stories_of(self._db, [Item(alert, "standing") for alert in live])

    @cached_property
    def _in_force(self) -> list[Story]:
        return stories_of(
            self._db, [Item(alert, "standing") for alert in live_alerts(self._db, self._past)]
        )

    @cached_property
    def _overview(self) -> Overview:
        db, past, live = self._db, self._past, self._in_force
        counts, prices = count_fleet(db, Filter(absent=True), as_of=past), fleet_prices(db, past)
        ranked = partial(rank_fleet, db, as_of=past, prices=prices)

        def worst_of(kind: SubjectKind) -> list[Profile]:
            if kind not in counts:
                return []
            worst = ranked(Filter(kind=kind, absent=True), limit=_MOST_OF_A_KIND)
            return [self._profile(row.subject) for row in worst]

        assets, since = failure_counts(db, past)
        years = (self._cycle.as_of - (since or self._cycle.as_of)).total_seconds() / YEAR
        return Overview(
            counts,
            [(row, self._profile(row.subject)) for row in ranked(limit=_MOST_RANKED)],
            worst_of("class"),
            worst_of("product"),
            live,
            [] if past else commonest_rejections(db, _MOST_REASONS),
            prices,
            count_fleet(db, Filter(kind="asset"), as_of=past).get("asset", 0),
            last_quarter(db, self._cycle.as_of) if "asset" in counts else None,
            false_alerts(assets, years, self._basis.settings["alerts"]["false_alarms"]),
            gather_losses(db, self._cycle.as_of.astimezone(self._zone).date(), past=past),
        )

    @cached_property
    def _basis(self) -> Basis:
        feeds = [] if self._past else list_feeds(self._db)
        counted = [(feed, row_counts(self._db, feed, self._cycle.as_of)) for feed in feeds]
        return replace(self._basis_without_feeds, feeds=counted)

    @cached_property
    def _basis_without_feeds(self) -> Basis:
        cycle, digest = self._cycle, self._cycle.settings_digest
        settings = stored_settings(self._db, digest)
        undone = None if self._past else stored_troubles(self._db).get("unanalysed")
        stale = [notice_of(undone, self._zone)] if undone and not undone.over else []
        return Basis(
            cycle.version,
            cycle.id,
            digest,
            settings,
            [],
            live_alerts(self._db, self._past, "source"),
            cycle.hindsight,
            hindsight_until(self._db),
            bool(stale),
            [*dict.fromkeys([*stale, *self._notices])],
        )
