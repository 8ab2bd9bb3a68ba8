"""Tries the mail server and the webhook, without the store. Each says what it found, or raises."""

import uuid
from datetime import UTC, datetime

import msgspec

from monitor.config.delivery import Email, Webhook
from monitor.delivery.errors import DeliveryError
from monitor.delivery.mime import mime_bytes
from monitor.delivery.smtp import Session
from monitor.delivery.webhook import post_webhook
from monitor.store.outbox import Mail

_TEST_TEXT = "This is a test from the reliability monitor. Its alerts will reach you the same way."
_ENCRYPTION = {"starttls": "STARTTLS", "tls": "TLS", "none": "no encryption"}


def check_email(settings: Email) -> str:
    """Connect and log in, but send nothing."""
    with Session(settings) as session:
        login = f"logged in as {settings.username}" if settings.username else "no login"
        return f"{session.name} answers: {_ENCRYPTION[settings.security]}, {login}"


def send_test_mail(settings: Email) -> str:
    """One short mail to everyone in `to` and in the routes."""
    content = mime_bytes(
        Mail("Test from the reliability monitor", _TEST_TEXT),
        sender=settings.sender,
        recipients=settings.recipients,
        token=uuid.uuid4().hex,
        date=datetime.now(UTC),
    )
    with Session(settings) as session:
        failed = session.send(content, settings.recipients)
    if failed:
        raise DeliveryError("; ".join(f"no test mail to {to}: {why}" for to, why in failed.items()))
    return f"a test mail was accepted for {', '.join(settings.recipients)}"


def send_test_webhook(settings: Webhook) -> str:
    body = msgspec.json.encode({"test": True, "text": _TEST_TEXT, "events": []})
    if objection := post_webhook(settings, body, uuid.uuid4().hex):
        raise objection
    return "the webhook accepted a test message; see that it arrives, as a workflow may fail later"
