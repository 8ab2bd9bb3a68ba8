"""What a subject's page shows: its figures, the finding, what its kind adds, and its statistics."""

from typing import Any
from zoneinfo import ZoneInfo

from monitor.domain.analyses import ANALYSES, Figure, figure
from monitor.reports.charts.spec import over_cycles
from monitor.reports.content.finding import finding_of
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.profile import Profile
from monitor.reports.content.quiet import silence
from monitor.reports.content.story import Item
from monitor.store import Connection
from monitor.store.estimates import past_values
from monitor.store.subjects import SubjectState
from monitor.text.estimates import Reading
from monitor.text.wording import capital
from monitor.web import arguments
from monitor.web.charts import drawn, named_chart
from monitor.web.site import current_cycle, site
from monitor.web.standing import standing_of

_MOST_ALERTS = 10
_MOST_PAST_VALUES = 12
_MOST_ESTIMATES = 300


# Without a choice, the first of these that the subject has.
_USUALLY_FOLLOWED = (
    figure("warranty", "forecast", "1"),
    figure("trend", "rate"),
    figure("prior", "rate"),
    figure("records", "rows_used"),
)


def describe_subject(db: Connection, state: SubjectState) -> dict[str, Any]:
    zone = site().config.timezone
    report = Gatherer(db, current_cycle(db), zone).subject(state.subject, count_rows=False)
    profile = report.profiles[0]
    followed = _followed(profile)
    past = past_values(db, state.subject, followed)
    reading = Reading.of(followed.analysis, past[-1][1], profile.unit, zone) if past else None
    over_time, replayed = None, report.basis.hindsight_until
    if reading and not reading.is_date:
        over_time = over_cycles([(at, reading.scaled(e)) for at, e in past], reading.axis, replayed)
    return {
        "state": state,
        "dossier": profile,
        "finding": finding_of(report),
        "silence": silence(profile, zone),
        "member_items": [story.lead for story in profile.members[:_MOST_ALERTS]],
        "items": [Item(alert, "standing") for alert in profile.alerts[:_MOST_ALERTS]],
        "main_chart": named_chart("main", report),
        "followed": followed,
        "reading": reading,
        "over_time": drawn(over_time),
        "past": past[::-1][:_MOST_PAST_VALUES],
        "hindsight_until": replayed,
        "analyses": _analyses(profile, zone),
        "now": report.as_of,
        **standing_of(db, state, report),
    }


def _followed(profile: Profile) -> Figure:
    if (analysis := arguments.text("analysis")) and (metric := arguments.text("metric")):
        return Figure(analysis, metric, arguments.text("key") or "")
    at_hand = (f for f in _USUALLY_FOLLOWED if profile.result(f.analysis).get(f.metric, f.key))
    return next(at_hand, _USUALLY_FOLLOWED[-1])


def _analyses(profile: Profile, zone: ZoneInfo) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "title": capital(analysis.title),
            "result": profile.result(name),
            "rows": [
                (estimate, Reading.of(name, estimate, profile.unit, zone))
                for estimate in profile.result(name).estimates[:_MOST_ESTIMATES]
            ],
        }
        for name, analysis in ANALYSES.items()
        if name in profile.stored
    ]
