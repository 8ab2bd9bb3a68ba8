"""`analyze`: one cycle over one file, on a store that is thrown away."""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.estimates import print_estimates, print_headlines
from monitor.cli.options import FormatOption, parse_time
from monitor.cli.output import Format, say, terminal_progress
from monitor.cli.report import form_of
from monitor.errors import MonitorError, SourceError, UsageError

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.sources.autodetect import Hints, Plan
    from monitor.sources.inspection import SourcesCheck
    from monitor.store import Store

_MOST_FINDINGS = 10
_MANY_ASSETS = 300
_SETTING = re.compile(r"\b(date_order|decimal|encoding) = \"([^\"]*)\"")


def _column(meaning: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar="COLUMN", help=meaning)


def _rows(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN=VALUE", help=f"{meaning} May be repeated.")


def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file or a workbook.")],
    format: FormatOption = None,
    output: Annotated[Path | None, typer.Option(help="Also write a report: .pdf or .html.")] = None,
    asset: Annotated[list[str] | None, _column("What failed; repeat to join columns.")] = None,
    failed_at: Annotated[list[str] | None, _column("When; repeat for date and time.")] = None,
    mode: Annotated[str | None, _column("The failure mode.")] = None,
    restored_at: Annotated[str | None, _column("The end of the downtime.")] = None,
    asset_class: Annotated[str | None, _column("The asset's class.", "--class")] = None,
    in_service: Annotated[str | None, _column("When the asset began to run.")] = None,
    gaps: Annotated[str | None, _column("No dates: hours since the last failure.")] = None,
    age: Annotated[str | None, _column("No dates: the asset's hours at each failure.")] = None,
    product: Annotated[str | None, _column("Warranty: the product.")] = None,
    date: Annotated[str | None, _column("Warranty by period: its date or number.")] = None,
    sold: Annotated[str | None, _column("Warranty by period: units sold.")] = None,
    claims: Annotated[str | None, _column("Warranty by period: claims made.")] = None,
    sold_at: Annotated[str | None, _column("Warranty by unit: the date of sale.")] = None,
    claimed_at: Annotated[str | None, _column("Warranty by unit: the date of claim.")] = None,
    period: Annotated[str | None, typer.Option(help="day, week, month or quarter.")] = None,
    keep: Annotated[list[str] | None, _rows("Read only such rows.")] = None,
    drop: Annotated[list[str] | None, _rows("Leave out such rows.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    delimiter: Annotated[str | None, typer.Option(help="What separates the cells.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250 or cp932.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    timezone: Annotated[str, typer.Option(help="Of times that name no zone.")] = "UTC",
    observed_from: Annotated[
        str | None, typer.Option(metavar="DATE", help="When record keeping began.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: the file's last record.")
    ] = None,
    config: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Analyse one file, with no configuration and no store."""
    from monitor.sources.autodetect import Hints

    if output is not None:
        form_of(output)
    if not file.is_file():
        raise UsageError(f"there is no file {file}")
    if config is not None:
        say("note: analyze reads no configuration")
    single = {
        **{"mode": mode, "restored_at": restored_at, "class": asset_class, "gaps": gaps},
        **{"in_service": in_service, "age": age, "product": product, "date": date, "sold": sold},
        **{"claimed": claims, "sold_at": sold_at, "claimed_at": claimed_at},
    }
    named = {role: [heading] for role, heading in single.items() if heading is not None}
    named |= {role: each for role, each in (("asset", asset), ("failed_at", failed_at)) if each}
    reading = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    hints = Hints(
        columns={role: list(filter(None, headings)) for role, headings in named.items()},
        keep=_values(keep, "--keep"),
        drop=_values(drop, "--drop"),
        reading={key: text for key, text in (reading | {"delimiter": delimiter}).items() if text},
        period=period,
    )
    tables = {"timezone": timezone, "analysis": {"observed_from": observed_from}}
    try:
        with TemporaryDirectory(prefix="monitor-") as scratch:
            _look(file, hints, tables, Path(scratch), as_of, format, output)
    except SourceError as error:
        raise UsageError(_in_flags(str(error))) from None


def _values(pairs: list[str] | None, flag: str) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for pair in pairs or ():
        heading, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f"{flag} takes COLUMN=VALUE, not {pair!r}")
        values.setdefault(heading, []).append(value)
    return values


def _in_flags(message: str) -> str:
    """The reader's messages name settings; here each has a flag."""
    flags = [f"--{key.replace('_', '-')} {value}" for key, value in _SETTING.findall(message)]
    return message + (f" (here: {' or '.join(flags)})" if flags else "")


def _look(
    file: Path,
    hints: Hints,
    tables: dict[str, Any],
    scratch: Path,
    as_of: str | None,
    format: Format | None,
    output: Path | None,
) -> None:
    from monitor.config import Config
    from monitor.cycle import Monitor
    from monitor.sources.autodetect import end_of_records, plan_for
    from monitor.sources.inspection import inspect_sources
    from monitor.store import Store
    from monitor.store.estimates import Selection

    plan = plan_for(file, hints, scratch)
    tables = tables | {"sources": {"file": plan.source}, "warranty": {"period": plan.period}}
    tables["analysis"]["default_class"] = "all"
    config = Config.of(tables, scratch)
    found = inspect_sources(config)
    _tell_reading(file, plan, found)
    end = end_of_records(found.census, plan, config.timezone, datetime.now(UTC))
    end = parse_time(as_of, "--as-of", config) if as_of else end
    say(f"Analysed as of {end.astimezone(config.timezone).isoformat(timespec='seconds')}.")
    for sentence in found.census.warnings(end) if plan.dated else ():
        say(f"warning: {sentence}")
    if len(found.census.failures) < _MANY_ASSETS:
        tables["compute"] = {"workers": 1}  # Starting workers would take longer than the work.
    with terminal_progress() as progress, Monitor(Config.of(tables, scratch), progress) as monitor:
        summary = monitor.run(end, tell=False)
    with Store(config.store.url) as store:
        store.open()
        with store.reading() as db:
            if format is None and sys.stdout.isatty():
                print_headlines(db)
                say("--format table, csv or json gives every estimate, and --output a report.")
            else:
                print_estimates(db, Selection(), format, config.timezone)
        _tell_outcome(store, end)
        if output is not None:
            _write_report(store, config, output)
    if summary.problems:
        raise MonitorError("; ".join(summary.problems))


def _tell_reading(file: Path, plan: Plan, found: SourcesCheck) -> None:
    for check in found.feeds:
        if check.problem and not check.usable:
            raise SourceError(check.problem)
    if not any(check.usable for check in found.feeds):
        left_out = any(check.filtered for check in found.feeds)
        raise SourceError(f"{file} has no rows" + " that --keep and --drop let through" * left_out)
    notes = list(plan.notes)
    for check in found.feeds:
        if plan.dated:
            read = ", ".join(f"{name} from {heading!r}" for name, heading in check.columns.items())
            say(f"Reading {check.feed}: {read}.")
        if check.feed == "failures" and plan.dated and "mode" not in check.columns:
            notes.append("no column was taken as the failure mode; --mode COLUMN names one")
        notes += [*check.assumptions, *check.warnings, *filter(None, [check.problem])]
    for note in dict.fromkeys(notes):
        say(f"note: {_in_flags(note)}")


def _tell_outcome(store: Store, as_of: datetime) -> None:
    from monitor.sources.inspection import Reasons
    from monitor.store.alerts import list_alerts
    from monitor.store.estimates import Selection, read_results
    from monitor.store.feeds import list_feeds, row_counts
    from monitor.store.rejects import read_rejects

    rejected, skipped = Reasons(), Reasons("subjects")
    with store.reading() as db:
        for feed in list_feeds(db):
            counts = vars(row_counts(db, feed, as_of))
            listed = ", ".join(f"{rows:,} {fate}" for fate, rows in counts.items() if rows)
            say(f"Rows of {feed.name}: {listed or 'none'}.")
        for row in read_rejects(db):
            rejected.add(row["reason"])
        analyses = defaultdict(list)
        for run in read_results(db, Selection()):
            if run["status"] != "ok":
                analyses[run["subject_kind"], run["subject"], run["reason"]].append(run["analysis"])
        for (_, _, reason), names in analyses.items():
            skipped.add(f"{', '.join(names)}: {reason}")
        findings = [alert for alert in list_alerts(db) if alert.kind != "source"]
    for label, sentences in (
        ("rejected", rejected.sentences()),
        ("no estimate", skipped.sentences()),
        ("found", [alert.summary for alert in findings[:_MOST_FINDINGS]]),
    ):
        for sentence in sentences:
            say(f"{label}: {sentence}")
    if len(findings) > _MOST_FINDINGS:
        say(f"These are the latest {_MOST_FINDINGS} of {len(findings):,} findings.")


def _write_report(store: Store, config: Config, output: Path) -> None:
    from monitor.reports import render_report
    from monitor.reports.files import write_whole

    report = render_report(store, config, form=form_of(output))
    try:
        write_whole(output, report)
    except OSError as error:
        raise MonitorError(f"{output} cannot be written: {error.strerror}") from None
    say(f"Wrote {output}.")
