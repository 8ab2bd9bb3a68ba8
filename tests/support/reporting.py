"""A store with alerts written straight into it, for tests of what is told and to whom."""

import io
import json
from datetime import UTC, datetime, timedelta

import msgspec
import pypdf
import pytest
import sqlalchemy as sa

from monitor.config import Config
from monitor.domain.records import Subject
from monitor.domain.results import Signal
from monitor.interval import Interval
from monitor.reports import report, step
from monitor.reports.render.parts import PartMaker
from monitor.reports.render.renderer import Rendered
from monitor.store import Store, tables
from monitor.store.alerts import Alert, add_alert, add_event, change_alert, list_alerts
from monitor.store.cycles import begin_cycle, finish_cycle
from monitor.store.outbox import Mail
from monitor.text.findings import describe

NOW = datetime(2026, 6, 3, 6, tzinfo=UTC)
EMAIL = {"host": "localhost", "from": "monitor@example.org", "to": ["all@example.org"]}
HOSTILE = ("<script>alert(1)</script>", "=1+1", "$x^$", "../x", "two\nlines", "펌프 ポンプ 泵")


def every_days(days):
    return Interval(1 / (24 * days), 0.7 / (24 * days), 1.4 / (24 * days))


def signal_of(**changes):
    usual = {
        "kind": "trend",
        "direction": "worse",
        "changed_at": datetime(2026, 3, 4, tzinfo=UTC),
        "detected_at": datetime(2026, 6, 1, tzinfo=UTC),
        "before": every_days(28),
        "after": every_days(9),
        "extra_failures": 6.8,
        "failures": 11,
    }
    return Signal(**usual | changes)


def pdf_pages(content):
    pages = pypdf.PdfReader(io.BytesIO(content)).pages
    # Where a font lacks a glyph, as without a CJK font, pypdf puts a NUL before each letter.
    return [" ".join(page.extract_text().replace("\0", "").split()) for page in pages]


def attached(mail, suffix):
    return next((each.content for each in mail.attachments if each.name.endswith(suffix)), None)


def take_mail(store):
    """Empties the outbox. Each mail comes with its recipients, and a webhook's body as data."""
    with store.writing() as db:
        to = db.execute(sa.select(tables.outbox.c.message_id, tables.outbox.c.recipient)).all()
        rows = db.execute(tables.messages.select().order_by(tables.messages.c.id)).all()
        db.execute(tables.outbox.delete())
        db.execute(tables.messages.delete())
    return {
        " ".join(sorted(address for id, address in to if id == row.id)): (
            msgspec.msgpack.decode(row.content, type=Mail)
            if row.channel == "email"
            else json.loads(row.content)
        )
        for row in rows
    }


class Desk:
    def __init__(self, folder, store_url=None):
        self.folder, self.now = folder, NOW
        self.tables = {"sources": {"plant": {"path": ".", "failures": "none.csv"}}, "email": EMAIL}
        self.tables |= {"store": {"url": store_url}} if store_url else {}
        self.store = Store(self.config.store.url)
        self.store.claim()

    @property
    def config(self):
        return Config.of(self.tables, self.folder)

    def add_assets(self, **classes):
        rows = [{"kind": "asset", "name": n, "class_name": c} for n, c in classes.items()]
        with self.store.writing() as db:
            db.execute(tables.subjects.insert().values(present=True), rows)

    def alert(
        self, name, *, of="asset", severity="warning", historical=False, follows=None, **changes
    ):
        signal = signal_of(**changes)
        return self._raise(
            kind=signal.kind,
            subject_kind=of,
            subject=name,
            direction=signal.direction,
            severity=severity,
            historical=historical,
            summary=describe(Subject(of, name), None, signal, UTC),
            signal=signal,
            follows_id=follows,
        )

    def fault(self):
        summary = "Source plant cannot be read. Failures: no such table."
        about = {"kind": "source", "subject_kind": "source", "subject": "plant", "fault": "broken"}
        return self._raise(**about, direction="worse", severity="critical", summary=summary)

    def _raise(self, **values):
        times = dict.fromkeys(("changed_at", "detected_at", "raised_at"), self.now)
        with self.store.writing() as db:
            alert = add_alert(db, Alert(**times | values))
            add_event(db, "raised", self.now, alert)
        return alert

    def move(self, alert, event, note=None, **changes):
        status = "open" if event == "reopened" else event
        with self.store.writing() as db:
            add_event(db, event, self.now, change_alert(db, alert, status=status, **changes), note)

    def baseline(self):
        with self.store.writing() as db:
            add_event(db, "baseline", self.now, None, "plant")

    def alerts(self):
        with self.store.reading() as db:
            return list_alerts(db)

    def tell(self, days=1):
        """Runs the report step and lets time pass. Gives what was queued, by recipients."""
        with self.store.writing() as db:
            cycle = begin_cycle(db, self.now, self.config.settings)
        self.reported = report(self.store, self.config, cycle)
        with self.store.writing() as db:
            finish_cycle(db, cycle, {})
        self.now += timedelta(days=days)
        return take_mail(self.store)


_MAKERS = {}


def render_without_pdf(orders, settings):
    """In this process and with no PDF, which saves seconds a report."""
    maker = _MAKERS.setdefault(settings.model_dump_json(exclude={"directory"}), PartMaker(settings))
    rendered = []
    for order in orders:
        made = {part: maker.make(part, order.report) for part in order.parts if part != "pdf"}
        parts = {part: content for part, content in made.items() if content}
        rendered.append(Rendered(parts, {}, maker.take_flaws()))
    return rendered


@pytest.fixture
def real_desk(tmp_path):
    desk = Desk(tmp_path)
    with desk.store:
        yield desk


@pytest.fixture
def desk(real_desk, monkeypatch):
    monkeypatch.setattr(step, "render_orders", render_without_pdf)
    return real_desk
