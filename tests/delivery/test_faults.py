"""Whatever the mail server does, everyone gets each message once and none is lost."""

import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from monitor.errors import StoreError, UsageError
from monitor.store import outbox
from tests.support.smtp import MailServer

ANN, BOB, CHO = EVERYONE = ["ann@example.org", "bob@example.org", "cho@example.org"]


def subjects(server):
    return [mail.message["Subject"] for mail in server.received]


def test_mail_goes_out_once_in_order_over_one_connection(post_on_both_stores, mail_server):
    post = post_on_both_stores
    for subject in "abc":
        post.queue(subject)
    assert post.deliver(email=mail_server.settings()) == []
    assert post.deliver(email=mail_server.settings()) == []
    assert subjects(mail_server) == ["a", "b", "c"]
    assert mail_server.connections == 1
    assert post.sql("SELECT content FROM messages") == [(None,)] * 3


def test_mail_waits_while_the_server_is_down(post, mail_server):
    post.queue("a")
    post.queue("b")
    mail_server.stop()
    [problem] = post.deliver(email=mail_server.settings())
    assert f"127.0.0.1:{mail_server.port}" in problem
    assert [(entry.status, entry.attempts) for entry in post.unsent()] == [("waiting", 1)] * 2
    mail_server.start()
    assert post.deliver(email=mail_server.settings()) == []
    assert subjects(mail_server) == ["a", "b"]


@pytest.mark.parametrize(("reply", "status"), [("451 later", "waiting"), ("554 no", "refused")])
def test_a_message_that_is_turned_down_is_kept(post, mail_server, reply, status):
    post.queue("a")
    post.queue("b")
    mail_server.on_data = lambda mail: reply if mail.message["Subject"] == "a" else None
    [problem] = post.deliver(email=mail_server.settings())
    [entry] = post.unsent()
    assert (entry.title, entry.status) == ("a", status)
    assert reply in entry.error
    assert entry.error in problem
    mail_server.on_data = lambda mail: None
    assert post.deliver(email=mail_server.settings()) == []
    assert subjects(mail_server) == ["b", "a"]


@pytest.mark.parametrize("reply", ["450 mailbox busy", "550 no such user"])
def test_one_refused_recipient_costs_the_others_nothing(post_on_both_stores, mail_server, reply):
    post, email = post_on_both_stores, mail_server.settings(to=EVERYONE)
    post.queue(to=EVERYONE)
    mail_server.refuse[BOB] = reply
    for _ in range(2):
        [problem] = post.deliver(email=email)
        assert BOB in problem
        assert ANN not in problem
    mail_server.refuse.clear()
    assert post.deliver(email=email) == []
    first, second = mail_server.received
    assert (first.recipients, second.recipients) == ([ANN, CHO], [BOB])
    assert first.message["Message-ID"] == second.message["Message-ID"]
    assert post.sql("SELECT content FROM messages") == [(None,)]


def test_accepted_recipients_are_not_done_when_the_message_then_fails(post, mail_server):
    post.queue(to=[ANN, BOB])
    mail_server.refuse[BOB] = "550 no such user"
    mail_server.on_data = lambda mail: "452 disk full"
    assert len(post.deliver(email=mail_server.settings(to=EVERYONE))) == 2
    assert [(e.recipient, e.status) for e in post.unsent()] == [(ANN, "waiting"), (BOB, "refused")]


def test_one_mailbox_spelled_twice_gets_one_copy(post, mail_server):
    both = [ANN, f"Ann <{ANN}>"]
    post.queue(to=both)
    assert post.deliver(email=mail_server.settings(to=both)) == []
    assert [mail.recipients for mail in mail_server.received] == [[ANN]]
    assert post.unsent() == []


def test_a_message_over_the_size_limit_does_not_block_the_next(post):
    post.queue("large", text="x" * 5000)
    post.queue("small")
    with MailServer(data_size_limit=3000) as server:
        [problem] = post.deliver(email=server.settings())
    assert "552" in problem
    assert subjects(server) == ["small"]


def test_a_dropped_connection_is_opened_again_for_the_next_message(post, mail_server):
    post.queue("a")
    post.queue("b")
    mail_server.on_data = lambda mail: "drop" if mail.message["Subject"] == "a" else None
    assert len(post.deliver(email=mail_server.settings())) == 1
    assert subjects(mail_server) == ["b"]
    assert [entry.status for entry in post.unsent()] == ["interrupted"]


def test_a_message_that_hangs_the_server_goes_to_the_back(post, mail_server):
    post.queue("a")
    post.queue("b")
    mail_server.on_data = lambda mail: "hang" if mail.message["Subject"] == "a" else None
    [problem] = post.deliver(email=mail_server.settings(timeout="0.5s"))
    assert "did not answer in time" in problem
    mail_server.on_data = lambda mail: None
    assert post.deliver(email=mail_server.settings()) == []
    assert subjects(mail_server) == ["b", "a"]


@pytest.mark.parametrize("drip", [b"", b"220-wait\r\n", b"2"])
def test_a_silent_or_dripping_server_is_left(post, mail_server, drip):
    def stall(listener):
        with listener.accept()[0] as connection, suppress(OSError):
            while not done.wait(0.02):
                connection.send(drip)

    done = threading.Event()
    post.queue()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=stall, args=[listener], daemon=True).start()
        email = mail_server.settings(port=listener.getsockname()[1], timeout="0.2s")
        [problem] = post.deliver(email=email)
        done.set()
    assert "did not answer in time" in problem
    assert len(post.unsent()) == 1


def test_a_slow_acceptance_is_waited_for(post, mail_server):
    post.queue()
    mail_server.on_data = lambda mail: time.sleep(1.2)
    assert post.deliver(email=mail_server.settings(timeout="1s")) == []


@pytest.mark.parametrize(
    ("reply", "first", "longest"), [("451 later", 5, 1800), ("550 no", 900, 6 * 3600)]
)
def test_waits_double_up_to_a_limit(post, mail_server, reply, first, longest):
    post.queue()
    mail_server.refuse[ANN] = reply
    for attempt in range(11):
        before = datetime.now(UTC)
        post.deliver(email=mail_server.settings())
        wait = timedelta(seconds=min(first * 2**attempt, longest))
        assert before + wait <= post.unsent()[0].retry_at <= datetime.now(UTC) + wait


def test_the_daemon_honours_the_wait(post, mail_server):
    post.queue()
    mail_server.refuse[ANN] = "550 no"
    post.deliver(back_off=True, email=mail_server.settings())
    mail_server.refuse.clear()
    assert post.deliver(back_off=True, email=mail_server.settings()) == []
    assert mail_server.connections == 1
    post.sql("UPDATE outbox SET retry_at = '2020-01-01T00:00:00+00:00'")
    post.deliver(back_off=True, email=mail_server.settings())
    assert len(mail_server.received) == 1


def test_a_crash_after_acceptance_repeats_only_that_message_with_its_id(
    post, mail_server, monkeypatch
):
    def crash_at_b(db, entry, mark_sent=outbox.mark_sent):
        if entry.title == "b":
            raise SystemExit
        mark_sent(db, entry)

    for subject in "abc":
        post.queue(subject)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(outbox, "mark_sent", crash_at_b)
        post.deliver(email=mail_server.settings())
    post.deliver(back_off=True, email=mail_server.settings())
    assert subjects(mail_server) == ["a", "b", "b", "c"]
    assert len({mail.message["Message-ID"] for mail in mail_server.received}) == 3


def test_nothing_is_sent_while_the_store_cannot_note_it(post, mail_server):
    post.queue()
    post.sql("CREATE TRIGGER full BEFORE UPDATE ON outbox BEGIN SELECT RAISE(FAIL, 'full'); END")
    with pytest.raises(StoreError):
        post.deliver(email=mail_server.settings())
    assert mail_server.received == []


def test_a_damaged_message_costs_only_itself(post, mail_server):
    post.queue("a")
    post.queue("b")
    post.sql("UPDATE messages SET content = x'c1' WHERE title = 'a'")
    [problem] = post.deliver(email=mail_server.settings())
    assert "message 1 cannot be laid out" in problem
    assert subjects(mail_server) == ["b"]


def test_mail_for_someone_who_left_is_held_until_given_up(post_on_both_stores, mail_server):
    post = post_on_both_stores
    post.queue(to=[ANN, f"Bob <{BOB}>"])
    [problem] = post.deliver(email=mail_server.settings(to=[ANN]))
    assert "no longer in the configuration" in problem
    assert [mail.recipients for mail in mail_server.received] == [[ANN]]
    with post.store.writing() as db:
        assert len(outbox.give_up(db, recipient=BOB.upper())) == 1
    assert post.deliver(email=mail_server.settings(to=[ANN])) == []
    assert post.sql("SELECT content FROM messages") == [(None,)]


def test_giving_up_on_one_message_leaves_the_others(post, mail_server):
    post.queue("a")
    post.queue("b")
    with post.store.writing() as db:
        with pytest.raises(UsageError):
            outbox.give_up(db)
        assert [entry.title for entry in outbox.give_up(db, message_id=1)] == ["a"]
    post.deliver(email=mail_server.settings())
    assert subjects(mail_server) == ["b"]
