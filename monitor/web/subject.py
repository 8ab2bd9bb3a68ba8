"""What a subject's page shows: the finding, its chart, and any one estimate over time."""

from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from markupsafe import Markup

from monitor.domain.results import Estimate
from monitor.reports.charts.canvas import NARROW, to_svg
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.charts.spec import Chart, over_cycles
from monitor.reports.content.finding import finding_of
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.quiet import silence
from monitor.reports.content.report import Item, Profile
from monitor.store import Connection
from monitor.store.cycles import last_cycle
from monitor.store.estimates import Selection, read_estimates
from monitor.store.subjects import SubjectState
from monitor.web import arguments
from monitor.web.glossary import ANALYSES, Reading
from monitor.web.site import NoStoreYetError, site

_MOST_ALERTS = 10
_MOST_PAST_VALUES = 12
_MOST_ESTIMATES = 300


class Followed(NamedTuple):
    analysis: str
    metric: str
    key: str


# Without a choice, the first of these that the subject has.
_USUALLY_FOLLOWED = (
    Followed("warranty", "forecast", "1"),
    Followed("trend", "rate", ""),
    Followed("prior", "rate", ""),
    Followed("records", "rows_used", ""),
)


def describe_subject(db: Connection, state: SubjectState) -> dict[str, Any]:
    zone = site().config.timezone
    if (cycle := last_cycle(db)) is None:
        raise NoStoreYetError("no cycle has run yet")
    report = Gatherer(db, cycle, zone).subject(state.subject, count_rows=False)
    profile = report.profiles[0]
    followed = _followed(profile)
    past = _past_values(db, state, followed)
    reading = Reading.of(followed.analysis, past[-1][1], profile.unit, zone) if past else None
    over_time = None
    if reading and not reading.is_date:
        over_time = over_cycles([(at, reading.scaled(e)) for at, e in past], reading.axis)
    return {
        "state": state,
        "dossier": profile,
        "finding": finding_of(report),
        "silence": silence(profile, zone),
        "member_items": [story.lead for story in profile.members[:_MOST_ALERTS]],
        "items": [Item(alert, "standing") for alert in profile.alerts[:_MOST_ALERTS]],
        "main_chart": _svg(CHARTS["main"](profile, report), zone),
        "followed": followed,
        "reading": reading,
        "over_time": _svg(over_time, zone),
        "past": past[::-1][:_MOST_PAST_VALUES],
        "analyses": _analyses(profile, zone),
    }


def _followed(profile: Profile) -> Followed:
    if (analysis := arguments.text("analysis")) and (metric := arguments.text("metric")):
        return Followed(analysis, metric, arguments.text("key") or "")
    at_hand = (f for f in _USUALLY_FOLLOWED if profile.result(f.analysis).get(f.metric, f.key))
    return next(at_hand, _USUALLY_FOLLOWED[-1])


def _past_values(
    db: Connection, state: SubjectState, followed: Followed
) -> list[tuple[datetime, Estimate]]:
    rows = read_estimates(db, Selection(state.name, state.kind, followed.analysis, followed.metric))
    return [
        (row["as_of"], Estimate(*(row[name] for name in Estimate.__struct_fields__)))
        for row in rows
        if row["key"] == followed.key
    ]


def _analyses(profile: Profile, zone: ZoneInfo) -> list[dict[str, Any]]:
    in_order = [
        name for name in dict.fromkeys([*ANALYSES, *profile.stored]) if name in profile.stored
    ]
    return [
        {
            "name": name,
            "title": ANALYSES.get(name, name),
            "result": profile.result(name),
            "rows": [
                (estimate, Reading.of(name, estimate, profile.unit, zone))
                for estimate in profile.result(name).estimates[:_MOST_ESTIMATES]
            ],
        }
        for name in in_order
    ]


def _svg(chart: Chart | None, zone: ZoneInfo) -> Markup:
    return Markup(to_svg(chart, zone, NARROW) if chart else "")
