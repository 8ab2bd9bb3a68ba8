"""`status`."""

from __future__ import annotations

from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, open_store
from monitor.cli.output import Format, chosen, print_rows, print_table, printable, to_json

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.store import Connection

_COUNTS = ("read", "used", "merged", "rejected", "waiting", "filtered")
_FEED_COLUMNS = ("feed", "health", "problem", "pulled_at", "newest_at", "age_days", *_COUNTS)
_MOST_LINES = 10


def status(
    config_path: ConfigPath = DEFAULT_CONFIG,
    format: Annotated[
        Format | None,
        typer.Option(help="Default: a table on a terminal, JSON in a pipe. CSV has the feeds."),
    ] = None,
) -> None:
    """Show what is stuck, the last cycle, each feed's age and rows, open alerts and unsent mail."""
    with open_store(config_path) as (config, store), store.reading() as db:
        facts = {"store": store.name} | _facts(db, config.timezone)
    match chosen(format, in_a_pipe=Format.JSON):
        case Format.JSON:
            print(to_json(facts, indent=2))
        case Format.CSV:
            print_rows(facts["feeds"], _FEED_COLUMNS, Format.CSV)
        case Format.TABLE:
            _print_for_a_person(facts, config.timezone)


def _facts(db: Connection, zone: ZoneInfo) -> dict[str, Any]:
    from monitor.store.feeds import row_counts
    from monitor.store.status import read_status
    from monitor.text.notices import notice_of

    stored, now = read_status(db), datetime.now(UTC)
    last, unfinished = stored.last_cycle, stored.unfinished_cycle
    feeds = [
        {
            "feed": feed.title,
            "health": feed.health,
            "problem": feed.problem,
            "warnings": feed.cautions,
            "retry_at": feed.retry_at,
            "pulled_at": feed.pulled_at,
            "newest_at": feed.newest_at,
            "age_days": feed.newest_at and round((now - feed.newest_at).total_seconds() / 86400, 1),
        }
        | asdict(row_counts(db, feed, last.as_of if last else now))
        for feed in stored.feeds
    ]
    unsent_fields = ("message_id", "title", "recipient", "attempts", "retry_at", "error")
    return {
        "troubles": [asdict(notice_of(trouble, zone)) for trouble in stored.troubles],
        "notices": [asdict(notice) for notice in stored.notices],
        "last_cycle": last and {**(last.summary or {}), "finished_at": last.finished_at},
        "unfinished_cycle_started_at": unfinished and unfinished.started_at,
        "subjects": stored.subjects,
        "feeds": feeds,
        "open_alerts": stored.alerts["open"],
        "acknowledged_alerts": stored.alerts["acknowledged"],
        "unsent": [{name: getattr(each, name) for name in unsent_fields} for each in stored.unsent],
        "failed_analyses": [
            {"subject_kind": kind, "subject": name, "analysis": analysis, "reason": reason}
            for (kind, name), analysis, reason in stored.failed_analyses
        ],
    }


def _print_for_a_person(facts: dict[str, Any], zone: ZoneInfo) -> None:
    def local(moment: datetime) -> str:
        return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"

    for trouble in facts["troubles"]:
        print(printable(f"{trouble['headline'].upper()}. {trouble['detail']}\n"))
    last = facts["last_cycle"]
    cycle = "none has finished"
    if last:
        as_of = local(datetime.fromisoformat(last["as_of"]))
        cycle = f"as of {as_of}, finished {local(last['finished_at'])} in {last['seconds']:.1f} s"
    if started := facts["unfinished_cycle_started_at"]:
        cycle += f"; the one begun {local(started)} has not finished"
    lines = {
        "Store": facts["store"],
        "Last cycle": cycle,
        "Subjects": ", ".join(f"{kind} {n:,}" for kind, n in sorted(facts["subjects"].items())),
        "Alerts": f"{facts['open_alerts']} open, {facts['acknowledged_alerts']} acknowledged",
        "Unsent mail": len(facts["unsent"]),
    }
    for name, value in lines.items():
        print(f"{name:<12} {value}")
    if facts["feeds"]:
        print()
        counts = [name for name in _COUNTS if any(feed[name] for feed in facts["feeds"])]
        print_table(facts["feeds"], ("feed", "health", "age_days", *counts), zone)

    lists = {
        "Last cycle": last["problems"] + last["warnings"] if last else [],
        "Lost and late rows": [f"{local(n['at'])}: {n['headline']}" for n in facts["notices"]],
        "Feeds": [
            f"{feed['feed']}: {text}" for feed in facts["feeds"] for text in feed["warnings"]
        ],
        "Unsent": [
            f"message {each['message_id']} to {each['recipient']}: {each['error'] or 'waiting'}"
            for each in facts["unsent"]
        ],
        "Failed analyses": [
            f"{each['analysis']} of {each['subject']}: {each['reason']}"
            for each in facts["failed_analyses"]
        ],
    }
    for title, entries in lists.items():
        if entries:
            more = [f"and {len(entries) - _MOST_LINES:,} more"] * (len(entries) > _MOST_LINES)
            print(f"\n{title}:", *map(printable, entries[:_MOST_LINES] + more), sep="\n  ")
