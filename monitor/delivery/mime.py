"""Lays a mail out as MIME. No text of it can end a header or start another."""

import re
from collections.abc import Sequence
from datetime import datetime
from email import policy
from email.header import Header
from email.message import EmailMessage, MIMEPart
from email.utils import format_datetime, formataddr

from monitor.config.delivery import mailbox
from monitor.delivery.errors import one_line
from monitor.store.outbox import Attachment, Mail

# Refolding would decode the headers that are encoded here, and believe what it finds in them.
_POLICY = policy.SMTP.clone(cte_type="7bit", refold_source="none")
_LONGEST_SUBJECT = 250
_LONGEST_FILE_NAME = 120


def mime_bytes(
    mail: Mail, *, sender: str, recipients: Sequence[str], token: str, date: datetime
) -> bytes:
    """The message as it goes over the wire. The same token gives the same Message-ID."""
    message = EmailMessage(_POLICY)
    message.set_raw("Subject", _subject(mail.subject))
    message.set_raw("From", _address(sender))
    message.set_raw("To", ",\n ".join(map(_address, recipients)))
    message.set_raw("Date", format_datetime(date))
    message.set_raw("Message-ID", f"<{token}@{mailbox(sender).domain}>")
    message["Auto-Submitted"] = "auto-generated"
    message["X-Auto-Response-Suppress"] = "OOF, AutoReply"

    message.set_content(mail.text, cte="quoted-printable")
    if mail.html is not None:
        page = MIMEPart(_POLICY)
        page.set_content(mail.html, subtype="html", cte="quoted-printable")
        if pictures := [file for file in mail.attachments if file.content_id]:
            page.make_related()
            page.set_param("type", "text/html")
            for picture in pictures:
                page.attach(_part(picture))
        message.make_alternative()
        message.attach(page)  # type: ignore[arg-type]
    if files := [file for file in mail.attachments if not file.content_id]:
        message.make_mixed()
        for file in files:
            message.attach(_part(file))  # type: ignore[arg-type]
    return message.as_bytes()


def _subject(text: str) -> str:
    text = one_line(text)
    if len(text) > _LONGEST_SUBJECT:
        text = text[: _LONGEST_SUBJECT - 1] + "…"
    # Text that looks like an encoded word is encoded itself, so that it is shown as typed.
    charset = "us-ascii" if text.isascii() and "=?" not in text else "utf-8"
    return Header(text, charset, header_name="Subject").encode()


def _address(text: str) -> str:
    address = mailbox(text)
    return formataddr((one_line(address.display_name), address.addr_spec))


def _part(file: Attachment) -> MIMEPart:
    part = MIMEPart(_POLICY)
    maintype, _, subtype = file.media_type.partition(";")[0].partition("/")
    part.set_content(
        file.content,
        maintype,
        subtype,
        disposition="inline" if file.content_id else "attachment",
        filename=_file_name(file.name),
        cid=file.content_id and f"<{file.content_id}>",
        params={"charset": "utf-8"} if maintype == "text" else None,
    )
    return part


def _file_name(name: str) -> str:
    """Safe to save on any system. The end is kept, since it holds the suffix."""
    return re.sub(r"[^\w .()+-]", "_", name)[-_LONGEST_FILE_NAME:].strip(" .") or "attachment"
