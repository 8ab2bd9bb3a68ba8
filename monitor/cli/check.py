"""`check`."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, read_config
from monitor.cli.output import print_table, printable, terminal_progress
from monitor.errors import MonitorError, UsageError
from monitor.secrets import redact

if TYPE_CHECKING:
    from monitor.config import Config


def check(
    config_path: ConfigPath = DEFAULT_CONFIG,
    send_test: Annotated[
        bool, typer.Option("--send-test", help="Send a test mail; call the webhook and heartbeat.")
    ] = False,
) -> None:
    """Try every source, the store, PDF rendering and mail. Nothing is stored."""
    config = read_config(config_path)
    if send_test and not (config.email or config.webhook or config.heartbeat):
        raise UsageError("--send-test needs [email], [webhook] or [heartbeat] to be configured")
    passed = [_sources(config), _store(config), _reports(config), _delivery(config, send_test)]
    raise typer.Exit(0 if all(passed) else 1)


def _line(verdict: str, part: str, text: str) -> None:
    print(printable(redact(f"{verdict:<8} {part}: {text}")), flush=True)


def _details(lines: Iterable[str]) -> None:
    for line in lines:
        print(textwrap.indent(printable(line), " " * 9))


def _tried(part: str, attempt: Callable[[], str]) -> bool:
    try:
        _line("ok", part, attempt())
    except MonitorError as error:
        _line("FAILED", part, str(error))
        return False
    return True


def _sources(config: Config) -> bool:
    from monitor.sources.inspection import inspect_sources
    from monitor.text.findings import false_alerts

    with terminal_progress() as progress:
        found = inspect_sources(config, progress=progress)
    for feed in found.feeds:
        _line("FAILED" if feed.problem else "ok", feed.title, feed.problem or feed.counts)
        if feed.first and feed.last:
            first, last = (at.astimezone(config.timezone).date() for at in (feed.first, feed.last))
            _details([f"Dated {first} to {last}."])
        _details(f"Rejected: {reason}" for reason in feed.reasons)
        _details(f"Assumed: {assumption}" for assumption in feed.assumptions)
        for warning in feed.warnings:
            _line("warning", feed.title, warning)
        if feed.sample:
            print()
            print_table(feed.sample, list(feed.sample[0]), config.timezone)
        print()
    for warning in found.warnings:
        _line("warning", "sources", warning)
    if (budget := found.census.false_alerts()).assets:
        _line(
            "ok",
            "alerts",
            f"false_alarms = {config.alerts.false_alarms:g} allows {false_alerts(budget)}",
        )
    return not any(feed.problem for feed in found.feeds)


def _store(config: Config) -> bool:
    from monitor.store import Store

    with Store(config.store.url) as store:
        return _tried("store", store.probe)


def _reports(config: Config) -> bool:
    """A report that lacks its PDF or a font is still sent, so those are only warnings."""
    from monitor.reports import check_rendering

    folder = config.reports.directory
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    flaws = check_rendering(config)
    for flaw in flaws:
        _line("warning", "reports", flaw)
    if not writable:
        _line("FAILED", "reports", f"{folder} cannot be written")
    elif not flaws:
        _line("ok", "reports", f"a PDF was drawn; reports go to {folder}")
    return writable


def _delivery(config: Config, send_test: bool) -> bool:
    from monitor.delivery import check_email, send_heartbeat, send_test_mail, send_test_webhook

    passed = True
    if config.email:
        passed = _tried("mail", partial(send_test_mail if send_test else check_email, config.email))
    else:
        _line("none", "mail", "without [email], reports are only written to their folder")
    if config.webhook and send_test:
        passed &= _tried("webhook", partial(send_test_webhook, config.webhook))
    if config.heartbeat and send_test:
        passed &= _tried("heartbeat", partial(send_heartbeat, config.heartbeat))
    return passed
