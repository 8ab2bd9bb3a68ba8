"""Puts a mail together from what could be rendered, and a webhook's body."""

import html
import io
import json
import textwrap
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime

from monitor.domain.troubles import Notice
from monitor.reports.content.finding import QUIET_IS_NO_EVIDENCE, finding_of, subject_line
from monitor.reports.content.report import Report
from monitor.reports.content.story import Item
from monitor.reports.render.renderer import Rendered
from monitor.store.alerts import ALERT_COLUMNS
from monitor.store.outbox import Attachment, Mail
from monitor.text.csv import write_csv
from monitor.text.wording import capital, count, minute

CHART_ID = "chart"
ENCLOSURES = "\x1eenclosures\x1e"
"""Holds the place of the closing sentences, which depend on whether the PDF came out. Source text
cannot imitate it, since templates print no control character of theirs."""
MOST_IN_MAIL = 12
"""Stories beyond these, and alerts beyond `MOST_IN_STORY`, are left to the attached CSV."""
MOST_IN_STORY = 3

_MOST_HTML_BYTES = 95_000  # Gmail clips near 102 KB
_MOST_ATTACHED_BYTES = 7_000_000  # under 10 MB once encoded
_CSV_COLUMNS = [name for name in ALERT_COLUMNS if not name.startswith("report_")]


def compose(report: Report, rendered: Rendered, stem: str, unfiled: str | None = None) -> Mail:
    """`unfiled` is why the report has no file."""
    attachments, closing = _enclosures(report, rendered, stem)
    parts, failures = rendered.parts, rendered.failures
    if why := failures.get("text") or failures.get("letter"):
        reason = "for the same reason" if why == failures.get("pdf") else f"since {why}"
        closing.append(f"This mail is plainer than usual, {reason}.")
    closing += [f"{capital(flaw)}." for flaw in dict.fromkeys(rendered.flaws)]
    if unfiled:
        closing.append(f"The report was not filed: {unfiled}.")
    text = parts["text"].decode() if "text" in parts else _bare_text(report)
    # The bare text and a user's own template may have no place for notices.
    closing += [f"{n.headline}. {n.detail}" for n in report.basis.notices if n.headline not in text]
    said = " ".join(closing)

    text = _closed(text, said)
    letter = _closed(parts["letter"].decode(), html.escape(said)) if "letter" in parts else None
    if letter and len(letter.encode()) > _MOST_HTML_BYTES:
        letter = None
    if letter and "chart" in parts and f"cid:{CHART_ID}" in letter:
        attachments.append(Attachment("chart.png", "image/png", parts["chart"], CHART_ID))
    return Mail(subject_line(report), text, letter, attachments)


def _closed(body: str, closing: str) -> str:
    return body.replace(ENCLOSURES, closing) if ENCLOSURES in body else f"{body}\n{closing}\n"


def _enclosures(
    report: Report, rendered: Rendered, stem: str
) -> tuple[list[Attachment], list[str]]:
    offered = []
    if "pdf" in rendered.parts:
        pdf = Attachment(f"{stem}.pdf", "application/pdf", rendered.parts["pdf"])
        offered.append((pdf, "The full report"))
    elif "html" in rendered.parts:
        page = Attachment(f"{stem}.html", "text/html", rendered.parts["html"])
        offered.append((page, "The full report, as a web page,"))
    stories = report.stories
    if len(stories) > MOST_IN_MAIL or any(len(story.items) > MOST_IN_STORY for story in stories):
        alerts = count(sum(len(story.items) for story in stories), "alert")
        table = Attachment(f"{stem}.csv", "text/csv", _csv(report))
        offered.append((table, f"A ranked list of all {alerts}"))

    attachments, sentences, room = [], [], _MOST_ATTACHED_BYTES
    for attachment, what in offered:
        if len(attachment.content) <= room:
            room -= len(attachment.content)
            attachments.append(attachment)
            sentences.append(f"{what} is attached.")
        else:
            sentences.append(f"{what} is too large to attach; 'monitor alerts' says where it is.")
    if why := rendered.failures.get("pdf"):
        sentences.append(f"There is no PDF: {why}.")
    return attachments, sentences


def _csv(report: Report) -> bytes:
    rows = (
        (rank, item.turn, story.class_name, *(getattr(item.alert, name) for name in _CSV_COLUMNS))
        for rank, story in enumerate(report.stories, 1)
        for item in story.items
    )
    file = io.StringIO()
    write_csv(file, ("rank", "event", "class", *_CSV_COLUMNS), rows)
    # Without the mark, Excel reads UTF-8 as the local code page.
    return file.getvalue().encode("utf-8-sig")


def _bare_text(report: Report) -> str:
    """The mail of last resort, which needs no template."""
    lines = [subject_line(report), f"As of {minute(report.as_of, report.zone)}."]
    if (finding := finding_of(report)).story is None:
        lines.append(finding.detail)
    lines += [f"{fault.summary} {QUIET_IS_NO_EVIDENCE}" for fault in report.basis.faults]
    for story in report.stories[:MOST_IN_MAIL]:
        for item in story.items[:MOST_IN_STORY]:
            when = " (found in the past)" if item.turn == "past" else ""
            lines.append(f"{item.verdict}{when}: {item.summary} {item.note or ''}".strip())
            lines += filter(None, [report.url_of(item.alert)])
    return "\n\n".join(textwrap.shorten(line, 2000) for line in lines) + "\n"


def webhook_body(report: Report, files: dict[int, dict[str, str | None]], max_bytes: int) -> bytes:
    """`files` has the report paths that alerts are given in this cycle, by id.

    The last events, which matter least, are left out and counted if they do not fit.
    """
    events = [
        {
            "event": _event_name(item),
            "note": item.note,
            "class": story.class_name,
            "url": report.url_of(item.alert),
            "alert": item.alert.as_row() | files.get(item.alert.id, {}),
        }
        for story in report.stories
        for item in story.items
    ]
    text = subject_line(report)

    def body(kept: int) -> bytes:
        told = {"occasion": report.purpose, "new_sources": report.new_sources}
        listed = {"events": events[:kept], "more_events": len(events) - kept}
        return notices_body(report.basis.notices, text, report.as_of, **told, **listed)

    return body(bisect_right(range(1, len(events) + 1), max_bytes, key=lambda n: len(body(n))))


def _event_name(item: Item) -> str:
    """Only an upgrade tells of the past about an alert that was once news."""
    if item.turn != "past":
        return item.turn
    return "raised" if item.alert.historical else "revised"


def notices_body(notices: Sequence[Notice], text: str, as_of: datetime, **more: object) -> bytes:
    body = {"text": text, "as_of": as_of, "occasion": "notice", "new_sources": [], "events": []}
    body |= {"more_events": 0} | more | {"notices": [asdict(notice) for notice in notices]}
    return json.dumps(body, default=datetime.isoformat).encode()
