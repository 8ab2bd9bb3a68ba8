"""Works through the outbox. A message leaves it only once the other side has accepted it."""

from collections.abc import Mapping
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import groupby

import msgspec

from monitor.backoff import Backoff
from monitor.config import Config
from monitor.config.delivery import Email, Webhook, mailbox
from monitor.delivery.errors import DeliveryError
from monitor.delivery.mime import mime_bytes
from monitor.delivery.oauth import access_token
from monitor.delivery.smtp import Session
from monitor.delivery.webhook import post_webhook
from monitor.store import Store, cycles, outbox
from monitor.store.outbox import Mail, Setback, Unsent

_BACKOFFS: dict[Setback, Backoff] = {
    "waiting": Backoff(timedelta(seconds=5), timedelta(minutes=30)),
    "interrupted": Backoff(timedelta(seconds=5), timedelta(hours=6)),
    "refused": Backoff(timedelta(minutes=15), timedelta(hours=6)),
}
_RENEWAL_MARK = "refresh token due"

Message = list[Unsent]
"""One message's entries, one for each recipient who is still to get it."""


def deliver(store: Store, config: Config, *, back_off: bool) -> list[str]:
    """Send what waits, and say what went wrong. `back_off` leaves what failed only lately."""
    with store.reading() as db:
        unsent = outbox.list_unsent(db)
    now = datetime.now(UTC)
    due = [e for e in unsent if not (back_off and e.retry_at and e.retry_at > now)]
    attempt = _Attempt(store)
    if config.email:
        attempt.keep_login_alive(config.email, back_off=back_off)
    wanted = []
    for entry in due:
        if _is_configured(entry, config):
            wanted.append(entry)
        else:
            attempt.hold(entry)
    if config.email:
        attempt.send_mail(config.email, _messages([e for e in wanted if e.channel == "email"]))
    if config.webhook:
        attempt.post(config.webhook, _messages([e for e in wanted if e.channel == "webhook"]))
    return list(dict.fromkeys(attempt.problems))


def _is_configured(entry: Unsent, config: Config) -> bool:
    if entry.channel == "webhook":
        return config.webhook is not None
    known = config.email.recipients if config.email else ()
    return any(_same_box(entry.recipient, address) for address in known)


def _same_box(one: str, other: str) -> bool:
    return mailbox(one).addr_spec.lower() == mailbox(other).addr_spec.lower()


def _messages(entries: list[Unsent]) -> list[Message]:
    """Oldest first, except that one which broke a connection must not block those behind it."""
    grouped = [list(group) for _, group in groupby(entries, lambda entry: entry.message_id)]
    return sorted(grouped, key=lambda m: max(e.attempts * (e.status == "interrupted") for e in m))


class _Attempt:
    """One pass over the outbox, and the problems that it met."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.problems: list[str] = []

    def send_mail(self, settings: Email, messages: list[Message]) -> None:
        with ExitStack() as opened:
            session = None
            for place, message in enumerate(messages):
                if session is None or not session.ready():
                    opened.close()
                    try:
                        session = opened.enter_context(Session(settings))
                    except DeliveryError as error:
                        return self._fail_all(messages[place:], error)
                if (content := self._begin(message)) is not None:
                    self._record(message, self._mail(session, settings, message, content))
                if session.timed_out:
                    break
        return None

    def _mail(
        self, session: Session, settings: Email, message: Message, content: bytes
    ) -> dict[str, DeliveryError]:
        first, recipients = message[0], [entry.recipient for entry in message]
        with self._store.reading() as db:
            everyone = outbox.recipients_of(db, first.message_id)
        try:
            mime = mime_bytes(
                msgspec.msgpack.decode(content, type=Mail),
                sender=settings.sender,
                recipients=everyone,
                token=first.token,
                date=first.created_at,
            )
        except Exception as error:  # one damaged message costs only itself
            reason = f"message {first.message_id} cannot be laid out: {error!r}"
            return dict.fromkeys(recipients, DeliveryError(reason, "refused"))
        return session.send(mime, recipients)

    def post(self, settings: Webhook, messages: list[Message]) -> None:
        for place, message in enumerate(messages):
            if (content := self._begin(message)) is None:
                continue
            try:
                objection = post_webhook(settings, content, message[0].token)
            except DeliveryError as error:
                return self._fail_all(messages[place:], error)
            self._record(message, {message[0].recipient: objection} if objection else {})
        return None

    def hold(self, entry: Unsent) -> None:
        reason = (
            "no longer in the configuration; put it back, or give up with "
            f"'monitor outbox drop --recipient \"{entry.recipient}\"'"
        )
        self._fail_all([[entry]], DeliveryError(reason, "refused"))

    def keep_login_alive(self, settings: Email, *, back_off: bool) -> None:
        """Providers revoke a refresh token that lies unused, and a healthy plant sends no mail."""
        if not (settings.oauth and settings.oauth.refresh_token_file):
            return
        now = datetime.now(UTC)
        with self._store.reading() as db:
            due = cycles.get_mark(db, _RENEWAL_MARK)
        if due is not None and due > now:
            return
        try:
            access_token(settings)
            wait = timedelta(days=7)
        except DeliveryError as error:
            self.problems.append(f"the mail login cannot be renewed: {error}")
            wait = timedelta(hours=1 if back_off else 0)
        with self._store.writing() as db:
            cycles.set_mark(db, _RENEWAL_MARK, now + wait)

    def _begin(self, message: Message) -> bytes | None:
        # Writing first means that a store which could not note the sending, being full or in a
        # standby's hands, stops it, instead of causing a repeat at every attempt.
        with self._store.writing() as db:
            return outbox.begin_attempt(db, message)

    def _fail_all(self, messages: list[Message], error: DeliveryError) -> None:
        entries = [entry for message in messages for entry in message]
        self._record(entries, {entry.recipient: error for entry in entries})

    def _record(self, entries: list[Unsent], failed: Mapping[str, DeliveryError]) -> None:
        now = datetime.now(UTC)
        with self._store.writing() as db:
            for entry in entries:
                if (error := failed.get(entry.recipient)) is None:
                    outbox.mark_sent(db, entry)
                    continue
                # The waits start again when the kind of trouble changes.
                setbacks = entry.attempts if entry.status == error.status else 0
                retry_at = now + _BACKOFFS[error.status].after(setbacks)
                outbox.mark_unsent(db, entry, error.status, str(error), retry_at)
        for error in dict.fromkeys(failed.values()):
            whom = ", ".join(recipient for recipient in failed if failed[recipient] is error)
            self.problems.append(f"not delivered to {whom}: {error}")
