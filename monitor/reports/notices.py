"""Tells notices: with a cycle's report if it has one, and else in a plain mail of their own.

That mail needs no template and no renderer, which may be the very thing that is broken.
"""

import textwrap
from collections.abc import Sequence
from datetime import datetime, timedelta

from monitor.config import Config
from monitor.domain.troubles import Notice, Trouble
from monitor.reports.render.mail import notices_body
from monitor.reports.routing import overseers_of
from monitor.store import Connection, Store
from monitor.store.cycles import Cycle
from monitor.store.notices import mark_notices_told, untold_notices
from monitor.store.outbox import Mail, list_stuck, queue_mail, queue_webhook, queued_since
from monitor.store.troubles import mark_trouble_told, stored_troubles
from monitor.text.notices import notice_of
from monitor.text.wording import minute

_MAIL_MAY_WAIT = timedelta(hours=1)


def due_notices(db: Connection, config: Config, as_of: datetime) -> list[Notice]:
    due = (each for each in stored_troubles(db).values() if _is_due(db, each, config, as_of))
    return [notice_of(trouble, config.timezone) for trouble in due] + untold_notices(db)


def mark_told(db: Connection, notices: Sequence[Notice], as_of: datetime) -> None:
    for notice in notices:
        if notice.topic == "rows" or notice.topic == "verdict":
            mark_notices_told(db)
        else:
            mark_trouble_told(db, notice.topic, as_of)


def tell_notices(store: Store, config: Config, cycle: Cycle) -> bool:
    """Whether any were queued. After a report they wait: nobody gets two mails from a cycle."""
    with store.reading() as db:
        notices = due_notices(db, config, cycle.as_of)
        if not notices or queued_since(db, cycle.started_at):
            return False
    with store.writing() as db:
        # Whoever gets no mail has no use for a mail that says so.
        only_of_mail = all(notice.topic == "unsent" for notice in notices)
        cut_off = {entry.recipient for entry in list_stuck(db)} if only_of_mail else set()
        mail = _mail(notices, config, cycle.as_of)
        queue_mail(db, mail, set(overseers_of(config.email)) - cut_off)
        if config.webhook and "webhook" not in cut_off:
            queue_webhook(db, mail.subject, notices_body(notices, mail.subject, cycle.as_of))
        mark_told(db, notices, cycle.as_of)
    return True


def _is_due(db: Connection, trouble: Trouble, config: Config, as_of: datetime) -> bool:
    if trouble.told_at:
        return trouble.over or as_of - trouble.told_at >= config.alerts.remind_after
    if trouble.kind == "unsent":
        # A server that is busy or restarting is no news.
        overdue = as_of - trouble.since >= _MAIL_MAY_WAIT
        return any(e.attempts > 1 and (overdue or e.status == "refused") for e in list_stuck(db))
    return trouble.kind != "unwritten"  # the report's own mail has said so


def _mail(notices: Sequence[Notice], config: Config, as_of: datetime) -> Mail:
    more = f" (and {len(notices) - 1} more)" if notices[1:] else ""
    sender = config.reports.organisation or "Reliability monitor"
    paragraphs = [
        *(f"{notice.headline}.\n{textwrap.fill(notice.detail)}" for notice in notices),
        f"{sender}, as of {minute(as_of, config.timezone)}",
    ]
    return Mail(f"Notice: {notices[0].headline}{more}", "\n\n".join(paragraphs) + "\n")
