"""The report step: what the judge recorded becomes files, mail and a webhook call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from monitor.config import Config
from monitor.domain.troubles import Notice
from monitor.reports.content.finding import subject_line
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.news import items_of, stories_of
from monitor.reports.content.report import Occasion, Report
from monitor.reports.content.story import Story
from monitor.reports.files import stem_of, write_whole
from monitor.reports.muting import Mutes
from monitor.reports.notices import due_notices, mark_told
from monitor.reports.on_demand import render_trial
from monitor.reports.render.mail import compose, webhook_body
from monitor.reports.render.renderer import Order, Part, Rendered, render_orders
from monitor.reports.routing import audiences_of, overseers_of
from monitor.store import Connection, Store
from monitor.store.alerts import Event, change_alert, mark_reported, unreported_events
from monitor.store.cycles import Cycle, get_mark, last_cycle, set_mark
from monitor.store.outbox import queue_mail, queue_webhook
from monitor.store.troubles import set_trouble, stored_troubles

_DIGEST_MARK = "digest"
_FILED: tuple[Part, ...] = ("html", "pdf")
_MAILED: tuple[Part, ...] = ("text", "chart", "letter", *_FILED)


class Reported(NamedTuple):
    files: list[str]
    """Each report written: its PDF, or its HTML where there is none."""
    problems: list[str]


@dataclass(frozen=True)
class _Plan:
    events: list[Event]
    """Those that are dealt with. A muted subject's wait for the mute to end."""
    filed: Report
    """Covers everything, muted subjects too."""
    told: Report | None
    mails: list[tuple[Report, list[str]]]
    notices: list[Notice]
    """Those that reach everyone who must hear them by way of this report."""


def report(store: Store, config: Config, cycle: Cycle) -> Reported:
    """Files come first and the store last, in one transaction: a kill loses nothing."""
    with store.reading() as db:
        plan = _plan(db, config, cycle)
    if plan is None or not (plan.filed.stories or plan.filed.overview):
        if plan:
            with store.writing() as db:
                mark_reported(db, plan.events)
        _see_if_mended(store, config, cycle)
        return Reported([], [])

    orders = [Order(mailed, _MAILED) for mailed, _ in plan.mails]
    if plan.filed not in [order.report for order in orders]:
        orders.append(Order(plan.filed, _FILED))
    rendered = render_orders(orders, config.reports)
    problems = [
        *(f"report: {why}" for made in rendered for why in made.failures.values()),
        *(f"report: {flaw}" for made in rendered for flaw in made.flaws),
    ]
    filed = rendered[[order.report for order in orders].index(plan.filed)]
    paths, unfiled = _file(filed, config.reports.directory / stem_of(plan.filed))
    problems += [f"report: {unfiled}"] if unfiled else []

    with store.writing() as db:
        covered = {}
        for item in (item for story in plan.filed.stories for item in story.items):
            # The notice of an alert's end does not replace the evidence that raised it.
            if paths and (item.is_live or item.alert.report_html is None):
                covered[item.alert.id] = {f"report_{form}": paths.get(form) for form in _FILED}
                change_alert(db, item.alert, **covered[item.alert.id])
        for (mailed, recipients), made in zip(plan.mails, rendered, strict=False):
            queue_mail(db, compose(mailed, made, stem_of(mailed), unfiled), recipients)
        if config.webhook and plan.told:
            queue_webhook(
                db,
                subject_line(plan.told),
                webhook_body(plan.told, covered, config.webhook.max_bytes),
            )
        if plan.filed.overview:
            set_mark(db, _DIGEST_MARK, cycle.as_of)
        mark_reported(db, plan.events)
        mark_told(db, plan.notices, cycle.as_of)
        set_trouble(db, "unwritten", unfiled or filed.failures.get("html"), cycle.as_of)
    return Reported([*paths.values()][-1:], list(dict.fromkeys(problems)))


def _plan(db: Connection, config: Config, cycle: Cycle) -> _Plan | None:
    pending, mutes = unreported_events(db), Mutes(db, config)
    events = [event for event in pending if not mutes.cover(event.alert, cycle.as_of)]
    held = [event for event in pending if mutes.cover(event.alert, cycle.as_of)]
    if held and (before := last_cycle(db, finished=True)):
        held = [event for event in held if event.at > before.as_of]  # the rest are filed already
    digest = _is_digest_due(db, config, cycle.as_of)
    if not (events or held or digest):
        return None

    new_sources = sorted({event.note or "" for event in events if event.kind == "baseline"})
    occasion: Occasion = "baseline" if new_sources else "digest" if digest else "alert"
    notices = due_notices(db, config, cycle.as_of)
    gatherer = Gatherer(db, cycle, config.timezone, notices=notices)
    url = config.web.url if config.web else None

    def news(stories: list[Story], occasion: Occasion, new_sources: Sequence[str] = ()) -> Report:
        return replace(gatherer.news(stories, occasion, new_sources), pages_url=url)

    stories = stories_of(db, items_of(events, mutes))
    filed = told = news(stories, occasion, new_sources)
    if held:
        everything = stories_of(db, items_of([*events, *held], mutes))
        filed = news(everything, occasion, new_sources)
    mails = [
        (
            news(audience.stories, occasion, new_sources)
            if audience.whole_fleet
            else news(audience.stories, "alert"),
            audience.recipients,
        )
        for audience in audiences_of(db, config.email, stories, whole_fleet=occasion != "alert")
    ]
    if not (stories or told.overview):
        return _Plan(events, filed, None, mails, [])
    unreached = set(overseers_of(config.email)).difference(*(to for _, to in mails))
    return _Plan(events, filed, told, mails, [] if unreached else notices)


def _is_digest_due(db: Connection, config: Config, as_of: datetime) -> bool:
    """In the first cycle of each local week, from Monday, or of each month."""
    if config.reports.digest is None:
        return False
    last = get_mark(db, _DIGEST_MARK)
    period = "%G %V" if config.reports.digest == "weekly" else "%Y %m"
    zone = config.timezone
    return not last or f"{last.astimezone(zone):{period}}" != f"{as_of.astimezone(zone):{period}}"


def _file(rendered: Rendered, stem: Path) -> tuple[dict[Part, str], str | None]:
    """The files written, and why any other could not be."""
    paths, why = {}, None
    for form in _FILED:
        path = stem.with_name(f"{stem.name}.{form}")
        try:
            if form in rendered.parts:
                write_whole(path, rendered.parts[form])
                paths[form] = str(path)
        except OSError as error:
            why = f"cannot write into {path.parent}: {error.strerror}"
    return paths, why


def _see_if_mended(store: Store, config: Config, cycle: Cycle) -> None:
    """The next real report may be weeks away, so a trial shows whether one could be written."""
    with store.reading() as db:
        if "unwritten" not in stored_troubles(db):
            return
    paths, why = _file(Rendered({"html": b"trial"}), config.reports.directory / ".trial")
    for path in paths.values():
        Path(path).unlink()
    why = why or render_trial(config, "html").failures.get("html")
    with store.writing() as db:
        set_trouble(db, "unwritten", why, cycle.as_of)
