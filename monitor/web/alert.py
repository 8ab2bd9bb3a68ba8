"""What an alert's page shows: its finding, its chart and its life."""

from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from msgspec import structs

from monitor.actions import list_actions
from monitor.domain.records import Subject
from monitor.reports.content.finding import finding_of
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.news import stories_of
from monitor.reports.content.story import Item
from monitor.store import Connection
from monitor.store.alerts import LIVE, Alert, events_of
from monitor.store.mutes import mutes_of
from monitor.text.wording import calendar_day, capital, day
from monitor.web.charts import named_chart
from monitor.web.site import current_cycle, site


class Step(NamedTuple):
    at: datetime
    what: str
    who: str | None
    note: str | None


def describe_alert(db: Connection, alert: Alert) -> dict[str, Any]:
    events = events_of(db, alert.id)
    steps = [Step(event.at, capital(event.kind), event.who, event.note) for event in events]
    for mute in mutes_of(db, alert.subject_kind, alert.subject):
        if mute.at >= alert.raised_at:
            what = f"Muted until {calendar_day(mute.until)}" if mute.until else "Mute ended"
            steps.append(Step(mute.at, what, mute.who, mute.note))
    for action in list_actions(db, alert.subject) if alert.subject_kind == "asset" else ():
        if action.entered and action.entered.entered_at >= alert.raised_at:
            what = f"Action of {day(action.done_at, site().config.timezone)}"
            steps.append(
                Step(action.entered.entered_at, what, action.entered.entered_by, action.note)
            )
    told = {"item": Item(alert, "standing"), "events": events, "finding": None, "main_chart": ""}
    told["steps"] = sorted(steps, key=lambda step: step.at)
    if alert.subject_kind == "source":
        return told

    # Today's records no longer hold what a withdrawn alert rested on.
    past = alert.raised_at if alert.status == "withdrawn" and not alert.false_alarm else None
    gatherer = Gatherer(db, current_cycle(db), site().config.timezone, past)
    report = gatherer.subject(Subject(alert.subject_kind, alert.subject), count_rows=False)
    # Told as it was when it was new; the page itself says what people have made of it.
    as_new = Item(structs.replace(alert, status="open"), "raised")
    report = replace(report, stories=stories_of(db, [as_new]))
    return told | {
        "finding": finding_of(report) if alert.status in LIVE else None,
        "main_chart": named_chart("main", report),
        "chart_is_past": past is not None,
    }
