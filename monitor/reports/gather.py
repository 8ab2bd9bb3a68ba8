"""Reads a report's content from the store. Its size does not grow with the fleet's."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from monitor.records import Subject, SubjectKind
from monitor.reports.content import Basis, Dossier, Item, Occasion, Overview, Report, Story, lead_of
from monitor.reports.news import stories_of
from monitor.results import SEVERITIES, Estimate
from monitor.store import Connection
from monitor.store.alerts import LIVE, Alert, alerts_at, list_alerts
from monitor.store.cycles import Cycle, stored_settings
from monitor.store.feeds import list_feeds, row_counts
from monitor.store.fleet import Filter, commonest_rejections, count_fleet, rank_fleet
from monitor.store.history import Selection, read_estimates
from monitor.store.results import results_at

_MOST_RANKED = 12
_MOST_OF_A_KIND = 8
_MOST_REASONS = 4
_MOST_DETAILED = 3
_MOST_SHOWN = 5

# The analysis, metric and key that are followed over past cycles.
_FOLLOWED = {
    "asset": ("trend", "beta", ""),
    "class": ("trend", "beta", ""),
    "product": ("warranty", "forecast", "1"),
}


class Gatherer:
    """The store at one cycle. `past` is the time asked for, when that is not the present."""

    def __init__(
        self, db: Connection, cycle: Cycle, zone: ZoneInfo, past: datetime | None = None
    ) -> None:
        self._db, self._cycle, self._zone, self._past = db, cycle, zone, past
        self._dossiers: dict[Subject, Dossier] = {}

    def news(
        self, stories: list[Story], occasion: Occasion, new_sources: Sequence[str] = ()
    ) -> Report:
        """The stories and the evidence for the worst; the fleet too, except on an `alert`."""
        overview = None if occasion == "alert" else self._overview
        fresh = [story.subject for story in stories if story.lead.is_news and story.lead.is_live]
        lead = lead_of(stories, overview)
        worst = [story.subject for story in stories if story.lead.tone in SEVERITIES]
        if overview:
            worst += [standing.subject for standing, _ in overview.ranked if standing.failures]
        wanted = [each for each in (lead.subject if lead else None, *fresh, *worst) if each]
        most = max(_MOST_DETAILED, min(len(fresh), _MOST_SHOWN))
        subjects = list(dict.fromkeys(wanted))[:most]
        in_full = [each for each in fresh if each][:_MOST_DETAILED]
        if overview and not in_full:
            in_full = subjects[:1]
        dossiers = [
            self._in_full(subject) if subject in in_full else self._dossier(subject)
            for subject in subjects
        ]
        as_of, basis = self._cycle.as_of, self._basis
        return Report(
            occasion, as_of, self._zone, stories, dossiers, basis, overview, [*new_sources]
        )

    def subject(self, subject: Subject) -> Report:
        dossier = self._in_full(subject)
        live = [Item(alert, "standing") for alert in dossier.alerts if alert.status in LIVE]
        stories = stories_of(self._db, live)
        return Report("subject", self._cycle.as_of, self._zone, stories, [dossier], self._basis)

    def _dossier(self, subject: Subject) -> Dossier:
        if subject not in self._dossiers:
            stored = results_at(self._db, subject, self._past)
            label = stored["records"].result.facts.get("name") if "records" in stored else None
            if self._past:
                named = alerts_at(self._db, self._past, subject.name)
            else:
                named = list_alerts(self._db, subject=subject.name)
            alerts = [alert for alert in named if alert.subject_kind == subject.kind]
            alerts.sort(key=lambda alert: alert.detected_at, reverse=True)
            self._dossiers[subject] = Dossier(subject, label, stored, alerts, brief=True)
        return self._dossiers[subject]

    def _in_full(self, subject: Subject) -> Dossier:
        dossier = self._dossier(subject)
        analysis, metric, key = _FOLLOWED[subject.kind]
        followed = Selection(subject.name, subject.kind, analysis, metric, until=self._past)
        history = [
            (row["as_of"], Estimate(metric, key, row["value"], row["lower"], row["upper"]))
            for row in read_estimates(self._db, followed)
            if row["key"] == key
        ]
        return replace(dossier, history=history, brief=False)

    @cached_property
    def _overview(self) -> Overview:
        db, past = self._db, self._past
        live = stories_of(db, [Item(alert, "standing") for alert in self._live()])
        places = {story.subject: place for place, story in enumerate(live)}
        ranked = rank_fleet(db, as_of=past, limit=len(live) + _MOST_RANKED)
        # Among those with alerts, the order is that of their stories: by what they cost.
        ranked.sort(key=lambda row: places.get(row.subject, 0) if row.alerts else len(places))
        told = {story.subject: story.lead.alert.severity for story in live}
        ranked = [replace(r, severity=told.get(r.subject)) if r.alerts else r for r in ranked]
        counts = count_fleet(db, as_of=past)

        def worst_of(kind: SubjectKind) -> list[Dossier]:
            if kind not in counts:
                return []
            worst = rank_fleet(db, Filter(kind=kind), as_of=past, limit=_MOST_OF_A_KIND)
            return [self._dossier(standing.subject) for standing in worst]

        rows = [(standing, self._dossier(standing.subject)) for standing in ranked[:_MOST_RANKED]]
        rejections = [] if past else commonest_rejections(db, _MOST_REASONS)
        return Overview(counts, rows, worst_of("class"), worst_of("product"), live, rejections)

    @cached_property
    def _basis(self) -> Basis:
        db, cycle = self._db, self._cycle
        feeds = [] if self._past else list_feeds(db)
        return Basis(
            cycle.version,
            cycle.id,
            cycle.settings_digest,
            stored_settings(db, cycle.settings_digest),
            [(feed, row_counts(db, feed, cycle.as_of)) for feed in feeds],
            self._live("source"),
        )

    def _live(self, kind: str | None = None) -> list[Alert]:
        if self._past is None:
            return list_alerts(self._db, statuses=LIVE, kind=kind)
        then = alerts_at(self._db, self._past)
        return [alert for alert in then if alert.status in LIVE and kind in (None, alert.kind)]
