"""Reports that a person asks for, from the store alone."""

from datetime import UTC, datetime
from typing import Literal

from monitor import __version__
from monitor.config import Config
from monitor.domain.records import Subject
from monitor.errors import MonitorError, UsageError
from monitor.reports.content.gather import Gatherer
from monitor.reports.content.report import Basis, Report
from monitor.reports.render.renderer import Order, Part, Rendered, render_orders
from monitor.store import Store
from monitor.store.cycles import last_cycle
from monitor.text.wording import minute


def render_report(
    store: Store,
    config: Config,
    subject: Subject | None = None,
    *,
    as_of: datetime | None = None,
    form: Literal["html", "pdf"] = "html",
) -> bytes:
    """A subject's report, or the fleet's, as it stood at `as_of` or stands now."""
    zone = config.timezone
    with store.reading() as db:
        cycle, newest = last_cycle(db, until=as_of), last_cycle(db)
        when = f"by {minute(as_of, zone)}" if as_of else "yet"
        if cycle is None:
            raise UsageError(f"no cycle had run {when}")
        gatherer = Gatherer(db, cycle, zone, None if cycle == newest else as_of)
        report = gatherer.subject(subject) if subject else gatherer.news([], "fleet")
    if subject and not report.profiles[0].stored:
        raise UsageError(f"{subject.kind} {subject.name!r} had not been analysed {when}")
    (rendered,) = render_orders([Order(report, (form,))], config.reports)
    if form in rendered.failures:
        raise MonitorError(rendered.failures[form])
    return rendered.parts[form]


def check_rendering(config: Config) -> list[str]:
    """What stands in the way of a complete report on this machine; empty when nothing does."""
    rendered = render_trial(config, "check", "text", "letter", "pdf")
    return list(dict.fromkeys([*rendered.failures.values(), *rendered.flaws]))


def render_trial(config: Config, *parts: Part) -> Rendered:
    """Those parts of a report on nothing."""
    basis = Basis(__version__, 0, "", config.settings.model_dump(mode="json"), [], [])
    trial = Report("fleet", datetime.now(UTC), config.timezone, [], [], basis)
    return render_orders([Order(trial, parts)], config.reports)[0]
