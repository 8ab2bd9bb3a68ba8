"""What arrives at a real server is the mail that was composed, whatever its text holds."""

import email
import email.policy
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.delivery.errors import one_line
from monitor.delivery.mime import mime_bytes
from monitor.store.outbox import Attachment, Mail

PDF = Attachment("report.pdf", "application/pdf", bytes(range(256)) * 600)
CHART = Attachment("chart.png", "image/png", b"\x89PNG\r\n", content_id="chart1")
HEADERS = [
    *("Subject", "From", "To", "Date", "Message-ID", "Auto-Submitted"),
    *("X-Auto-Response-Suppress", "MIME-Version", "Content-Type"),
]
HOSTILE = [
    "P-204\n",
    "P-204\r\nBcc: eve@example.org",
    "P-204\r\n\r\nbody",
    "P\x0b\x0c\x1c\x85\u2028\x00Bcc: eve@example.org",
    "=?utf-8?q?P=0D=0ABcc:_eve@example.org?=",
    "펌프 =?utf-8?b?DQpCY2M6IGV2ZQ==?= " * 6,
    '<script> "=1+1" $x^$ ../x; name=y',
]


def test_the_parts_are_nested_as_mail_programs_expect(post, mail_server):
    table = Attachment("경보.csv", "text/csv", "자산,1\r\n".encode())
    post.queue(
        text="펌프\n.\n..\nend", html="<img src='cid:chart1'>", attachments=[PDF, CHART, table]
    )
    post.deliver(email=mail_server.settings())
    [mail] = mail_server.received
    parts = list(mail.message.walk())
    assert [part.get_content_type() for part in parts] == [
        *("multipart/mixed", "multipart/alternative", "text/plain"),
        *("multipart/related", "text/html", "image/png", "application/pdf", "text/csv"),
    ]
    assert (parts[5]["Content-ID"], parts[5].get_content_disposition()) == ("<chart1>", "inline")
    assert mail.attachments == {"report.pdf": PDF.content, "경보.csv": table.content}
    assert mail.text.splitlines() == ["펌프", ".", "..", "end"]
    assert mail.raw.isascii()


def test_date_and_message_id_come_from_the_store(post, mail_server):
    post.queue()
    [entry] = post.unsent()
    post.deliver(email=mail_server.settings())
    message = mail_server.received[0].message
    assert message["Message-ID"] == f"<{entry.token}@example.org>"
    assert message["Date"].datetime == entry.created_at.replace(microsecond=0)
    assert message["Auto-Submitted"] == "auto-generated"


def test_names_and_domains_need_not_be_ascii(post, mail_server):
    to = "Müller, Jo <jo@müller.example>"
    post.queue(to=[to])
    assert post.deliver(email=mail_server.settings(to=to, **{"from": "감시 <m@example.org>"})) == []
    [mail] = mail_server.received
    assert mail.recipients == ["jo@xn--mller-kva.example"]
    assert [address.display_name for address in mail.message["To"].addresses] == ["Müller, Jo"]
    assert mail.message["From"].addresses[0].display_name == "감시"


@pytest.mark.parametrize("name", HOSTILE)
def test_source_text_neither_adds_a_header_nor_harms_the_attachment(post, mail_server, name):
    post.queue(name, attachments=[Attachment(f"{name}.pdf", "application/pdf", b"%PDF")])
    assert post.deliver(email=mail_server.settings()) == []
    [mail] = mail_server.received
    assert sorted(mail.message.keys()) == sorted(HEADERS)
    assert mail.message["Subject"] == one_line(name)
    [(file_name, content)] = mail.attachments.items()
    assert content == b"%PDF"
    assert file_name.endswith("pdf")
    assert not set(file_name) & set('/\\\r\n"<>=;')


@given(st.lists(st.sampled_from([*HOSTILE, "x" * 1200, " ", "."]) | st.text(), max_size=4))
def test_any_text_gives_a_well_formed_message(pieces):
    text = "".join(pieces)
    raw = mime_bytes(
        Mail(text, text, text, [Attachment(text, "application/pdf", b"%PDF")]),
        sender="m@example.org",
        recipients=[f"person{number}@example.org" for number in range(60)],
        token="t",
        date=datetime(2024, 1, 1, tzinfo=UTC),
    )
    message = email.message_from_bytes(raw, policy=email.policy.strict)
    assert sorted(message.keys()) == sorted(HEADERS)
    assert message["Subject"][:249].strip() == one_line(text)[:249].strip()
    assert len(message["To"].addresses) == 60
    assert [part.get_content() for part in message.iter_attachments()] == [b"%PDF"]
    assert all(len(line) <= 998 and b"\n" not in line for line in raw.split(b"\r\n"))
