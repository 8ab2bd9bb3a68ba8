from dataclasses import dataclass
from pathlib import Path

import pytest
import trustme

from monitor.config import Config
from monitor.delivery import deliver
from monitor.store import Store, outbox


@dataclass
class Post:
    """A store with an outbox, and the calls that a cycle makes on it."""

    folder: Path
    store: Store | None = None

    def config(self, **tables):
        source = {"path": ".", "failures": "failures.csv"}
        return Config.of({"sources": {"plant": source}} | tables, self.folder)

    def queue(self, subject="Pump P-204", to=("ann@example.org",), text="It fails.", **parts):
        with self.store.writing() as db:
            outbox.queue_mail(db, outbox.Mail(subject, text, **parts), to)

    def queue_webhook(self, body=b'{"events": []}'):
        with self.store.writing() as db:
            outbox.queue_webhook(db, "Pump P-204", body)

    def deliver(self, back_off=False, **tables):
        return deliver(self.store, self.config(**tables), back_off=back_off)

    def unsent(self):
        with self.store.reading() as db:
            return outbox.list_unsent(db)

    def sql(self, statement):
        with self.store.writing() as db:
            result = db.exec_driver_sql(statement)
            return result.all() if result.returns_rows else None


def _post(folder, url):
    post = Post(folder)
    with Store(post.config(store={"url": url}).store.url) as post.store:
        post.store.claim()
        yield post


@pytest.fixture
def post(tmp_path):
    yield from _post(tmp_path, "sqlite:///monitor.db")


@pytest.fixture
def post_on_both_stores(tmp_path, store_url):
    yield from _post(tmp_path, store_url)


@pytest.fixture
def authority(tmp_path):
    """A private certificate authority, whose certificate is in `ca.pem`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return authority
