"""Messages, and for each recipient whether it has gone out."""

import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, get_args

import msgspec
import sqlalchemy as sa

from monitor.errors import UsageError
from monitor.store.tables import messages, outbox

Channel = Literal["email", "webhook"]
Setback = Literal["waiting", "refused", "interrupted"]
"""How an unsent message stands: `refused` is the server's firm no, and `interrupted` a connection
lost while the message was on its way. The other statuses are `sent` and `dropped`."""

_unsent = outbox.c.status.in_(get_args(Setback))


class Attachment(msgspec.Struct, frozen=True):
    name: str
    media_type: str
    content: bytes
    content_id: str | None = None
    """Makes it an inline picture, which the HTML part shows as `cid:<content_id>`."""


class Mail(msgspec.Struct, frozen=True):
    subject: str
    text: str
    html: str | None = None
    attachments: list[Attachment] = []


@dataclass(frozen=True)
class Unsent:
    message_id: int
    channel: Channel
    token: str
    """Fixed when the message is queued, so that a repeat has the same Message-ID."""
    created_at: datetime
    title: str
    recipient: str
    status: Setback
    attempts: int
    retry_at: datetime | None
    error: str | None


def queue_mail(db: sa.Connection, mail: Mail, recipients: Collection[str]) -> None:
    _queue(db, "email", mail.subject, msgspec.msgpack.encode(mail), recipients)


def queue_webhook(db: sa.Connection, title: str, body: bytes) -> None:
    """The address is often a secret, so it stays in the configuration."""
    _queue(db, "webhook", title, body, ["webhook"])


def _queue(
    db: sa.Connection, channel: Channel, title: str, content: bytes, recipients: Collection[str]
) -> None:
    if not recipients:
        return
    message = messages.insert().values(
        channel=channel,
        token=uuid.uuid4().hex,
        created_at=datetime.now(UTC),
        title=title,
        content=content,
    )
    message_id = db.execute(message.returning(messages.c.id)).scalar_one()
    rows = [{"message_id": message_id, "recipient": to} for to in sorted(set(recipients))]
    db.execute(outbox.insert(), rows)


def list_unsent(db: sa.Connection) -> list[Unsent]:
    """Oldest first."""
    columns = dict(messages.c.items()) | dict(outbox.c.items())
    query = sa.select(*(columns[name] for name in Unsent.__dataclass_fields__))
    query = query.join_from(outbox, messages).where(_unsent)
    return [Unsent(*row) for row in db.execute(query.order_by(*outbox.primary_key))]


def list_stuck(db: sa.Connection) -> list[Unsent]:
    """Those of the unsent that have failed at least once."""
    return [entry for entry in list_unsent(db) if entry.error]


def queued_since(db: sa.Connection, moment: datetime) -> bool:
    newest = db.scalar(sa.select(messages.c.created_at).order_by(messages.c.id.desc()).limit(1))
    return newest is not None and newest >= moment


def recipients_of(db: sa.Connection, message_id: int) -> list[str]:
    query = sa.select(outbox.c.recipient).where(outbox.c.message_id == message_id)
    return sorted(db.scalars(query))


def begin_attempt(db: sa.Connection, entries: Sequence[Unsent]) -> bytes | None:
    """Count an attempt at one message, and give its content unless it was dropped meanwhile."""
    for entry in entries:
        db.execute(_update(entry).values(attempts=entry.attempts + 1))
    query = sa.select(messages.c.content).where(messages.c.id == entries[0].message_id)
    content: bytes | None = db.scalar(query)
    return content


def mark_sent(db: sa.Connection, entry: Unsent) -> None:
    sent = {"status": "sent", "sent_at": datetime.now(UTC), "retry_at": None, "error": None}
    db.execute(_update(entry).values(sent))
    _free_content(db, entry.message_id)


def mark_unsent(
    db: sa.Connection, entry: Unsent, status: Setback, error: str, retry_at: datetime
) -> None:
    attempts = entry.attempts + 1
    db.execute(
        _update(entry).values(status=status, error=error, retry_at=retry_at, attempts=attempts)
    )


def give_up(
    db: sa.Connection, *, message_id: int | None = None, recipient: str | None = None
) -> list[Unsent]:
    """Stop trying one message, everything for one recipient, or one message for one recipient."""
    if message_id is None and recipient is None:
        raise UsageError("name the message or the recipient to give up on")
    dropped = [
        entry
        for entry in list_unsent(db)
        if message_id in (None, entry.message_id)
        and (recipient is None or _bare(recipient) == _bare(entry.recipient))
    ]
    for entry in dropped:
        db.execute(_update(entry).values(status="dropped", retry_at=None))
        _free_content(db, entry.message_id)
    return dropped


def _bare(address: str) -> str:
    return address.removesuffix(">").rpartition("<")[2].casefold()


def _update(entry: Unsent) -> sa.Update:
    key = (outbox.c.message_id == entry.message_id, outbox.c.recipient == entry.recipient)
    return outbox.update().where(*key, _unsent)


def _free_content(db: sa.Connection, message_id: int) -> None:
    needed = sa.exists().where(outbox.c.message_id == message_id, _unsent)
    db.execute(messages.update().where(messages.c.id == message_id, ~needed).values(content=None))
