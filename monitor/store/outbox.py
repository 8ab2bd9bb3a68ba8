"""Messages, and for each recipient whether it has gone out."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import msgspec
import sqlalchemy as sa

from monitor.store.tables import messages, outbox

Channel = Literal["email", "webhook"]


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
    status: str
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
    columns = [outbox.c.get(name, messages.c.get(name)) for name in Unsent.__dataclass_fields__]
    query = sa.select(*columns).join_from(outbox, messages).where(outbox.c.sent_at.is_(None))
    return [Unsent(*row) for row in db.execute(query.order_by(*outbox.primary_key))]
