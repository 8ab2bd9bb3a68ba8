"""What `analyze` does: one cycle over one file, on a store that is thrown away."""

import sys
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from monitor.cli.estimates import print_estimates, print_headlines
from monitor.cli.options import parse_time
from monitor.cli.output import Format, say, terminal_progress
from monitor.cli.report import form_of
from monitor.config import Config
from monitor.cycle import Monitor
from monitor.errors import MonitorError, SourceError, UsageError
from monitor.reports import render_report
from monitor.reports.files import write_whole
from monitor.sources.autodetect.flags import Hints, configuration
from monitor.sources.autodetect.plan import Plan, plan_for
from monitor.sources.autodetect.saving import configuration_text
from monitor.sources.autodetect.window import End, doubt_about_start, end_of_records
from monitor.sources.inspection import SourcesCheck, inspect_sources
from monitor.store import Store
from monitor.store.alerts import list_alerts
from monitor.store.estimates import Selection, read_results
from monitor.store.feeds import list_feeds, row_counts, update_feed
from monitor.store.rejects import count_exclusions
from monitor.text.wording import count

_MOST_FINDINGS = 10
_MANY_ASSETS = 300


class Outputs(NamedTuple):
    format: Format | None
    report: Path | None
    configuration: Path | None


def look(
    file: Path,
    hints: Hints,
    tables: dict[str, Any],
    scratch: Path,
    as_of: str | None,
    outputs: Outputs,
) -> None:
    plan = plan_for(file, hints, scratch)
    if outputs.configuration and not plan.dated:
        raise UsageError(f"{file} has no dates, and a configuration needs them")
    given = {key: value for key, value in tables["warranty"].items() if value is not None}
    read = {"period": plan.period, "length": plan.chart and plan.chart.length}
    tables = tables | {"warranty": read | given}
    observed_from = tables["analysis"]["observed_from"]
    tables["analysis"] = {key: value for key, value in tables["analysis"].items() if value}
    tables["analysis"]["default_class"] = "all"
    config = configuration(plan.source, scratch, **tables)
    found = inspect_sources(config)
    _tell_reading(file, plan, found)
    if as_of:
        end, doubt = End(parse_time(as_of, "--as-of", config))
    else:
        end, doubt = end_of_records(plan, config.timezone, datetime.now(UTC))
    say(f"Analysed as of {end.astimezone(config.timezone).isoformat(timespec='seconds')}.")
    doubts = [*plan.doubts, doubt]
    if observed_from is None:
        doubts.append(doubt_about_start(plan, config.timezone, end))
    told = [*filter(None, doubts), *(found.census.warnings(end) if plan.dated else ())]
    for sentence in dict.fromkeys(told + [w for check in found.feeds for w in check.warnings]):
        say(f"warning: {sentence}")
    # Starting workers for a few assets would take longer than the work.
    compute = {"workers": 1} if len(found.census.failures) < _MANY_ASSETS else {}
    config = configuration(plan.source, scratch, **tables, compute=compute)
    with terminal_progress() as progress, Monitor(config, progress) as monitor:
        summary = monitor.run(end, tell=False)
    with Store(config.store.url) as store:
        store.open()
        with store.reading() as db:
            if outputs.format is None and sys.stdout.isatty():
                print_headlines(db)
                say("--format table, csv or json gives every estimate, and --output a report.")
            else:
                print_estimates(db, Selection(), outputs.format, config.timezone)
        _tell_outcome(store, found, end)
        if outputs.report:
            _write_report(store, config, told, outputs.report)
    if summary.problems:
        raise MonitorError("; ".join(summary.problems))
    if path := outputs.configuration:
        _write(path, configuration_text(tables, plan.source, path.absolute().parent).encode())
        moment = end.astimezone(config.timezone).isoformat(timespec="seconds")
        say(f"The same analysis, kept in a store: monitor run --config {path} --as-of {moment}")


def _tell_reading(file: Path, plan: Plan, found: SourcesCheck) -> None:
    for check in found.feeds:
        if check.problem and not check.usable:
            raise SourceError(check.problem)
    if not any(check.usable for check in found.feeds):
        if not any(check.filtered for check in found.feeds):
            raise SourceError(f"{file} has no rows")
        why = dict.fromkeys(warning for check in found.feeds for warning in check.warnings)
        raise SourceError(
            f"{file} has no rows that --keep and --drop let through: {'; '.join(why)}"
        )
    notes = list(plan.notes)
    for check in found.feeds:
        if plan.dated and not plan.chart:
            read = ", ".join(f"{name} from {heading!r}" for name, heading in check.columns.items())
            say(f"Reading {check.feed}: {read}.")
        if check.feed == "failures" and plan.dated and "mode" not in check.columns:
            notes.append("no column was taken as the failure mode; --mode COLUMN names one")
        notes += [*check.assumptions, *filter(None, [check.problem])]
    for note in dict.fromkeys(notes):
        say(f"note: {note}")


def _tell_outcome(store: Store, found: SourcesCheck, as_of: datetime) -> None:
    rejected = [reason for check in found.feeds for reason in check.reasons]
    with store.reading() as db:
        for feed in list_feeds(db):
            counts = vars(row_counts(db, feed, as_of))
            listed = ", ".join(f"{rows:,} {fate}" for fate, rows in counts.items() if rows)
            say(f"Rows of {feed.name}: {listed or 'none'}.")
        rejected += [f"{reason}; {count(rows, 'row')}" for reason, rows in count_exclusions(db)]
        skipped = defaultdict(list)
        for run in read_results(db, Selection()):
            if run["status"] != "ok":
                skipped[run["analysis"], run["subject_kind"]].append(run)
        findings = [alert for alert in list_alerts(db) if alert.kind != "source"]
    for reason in rejected:
        say(f"rejected: {reason}")
    alike = defaultdict(list)
    for (analysis, kind), runs in skipped.items():
        alike[count(len(runs), kind), runs[0]["subject"], runs[0]["reason"]].append(analysis)
    for (subjects, first, reason), names in alike.items():
        say(f"no estimate: {', '.join(names)} of {subjects}; for {first!r}: {reason}")
    for alert in findings[:_MOST_FINDINGS]:
        say(f"found: {alert.summary}")
    if len(findings) > _MOST_FINDINGS:
        say(f"These are the latest {_MOST_FINDINGS} of {len(findings):,} findings.")


def _write_report(store: Store, config: Config, doubts: list[str], path: Path) -> None:
    """A report shows its feeds' warnings, so the doubts join those."""
    with store.writing() as db:
        feed = list_feeds(db)[-1]
        update_feed(db, feed, warnings=doubts + (feed.warnings or []))
    _write(path, render_report(store, config, form=form_of(path)))


def _write(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise MonitorError(f"{path} cannot be written: {error.strerror}") from None
    say(f"Wrote {path}.")
