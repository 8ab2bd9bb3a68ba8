import json
import threading

import pytest

from monitor.delivery import send_test_webhook
from monitor.errors import MonitorError, UsageError
from tests.support.smtp import http_receiver, server_context


@pytest.fixture
def receiver():
    with http_receiver() as server:
        yield server


@pytest.mark.parametrize(
    ("code", "status"),
    [(500, "waiting"), (429, "waiting"), (404, "refused"), (302, "refused"), (307, "refused")],
)
def test_a_repeat_has_the_same_key_and_no_redirect_is_followed(post, receiver, code, status):
    webhook = {"url": f"{receiver.url}/hook-key-41"}
    post.queue_webhook(b'{"n": 1}')
    receiver.answer = lambda posted: (code, f"cannot POST {posted.path}".encode())
    [problem] = post.deliver(webhook=webhook)
    [entry] = post.unsent()
    assert entry.status == status
    assert str(code) in problem
    assert "hook-key-41" not in problem + entry.error
    receiver.answer = lambda posted: (204, b"")
    assert post.deliver(webhook=webhook) == post.unsent() == []
    assert [
        (p.path, p.body, p.headers["Idempotency-Key"], p.headers["Content-Type"])
        for p in receiver.posted
    ] == [("/hook-key-41", b'{"n": 1}', entry.token, "application/json")] * 2


def test_a_hanging_receiver_is_asked_once_and_mail_still_goes(post, receiver, mail_server):
    release = threading.Event()
    receiver.answer = lambda posted: release.wait() and (200, b"")
    post.queue_webhook()
    post.queue_webhook()
    post.queue()
    webhook = {"url": receiver.url, "timeout": "0.5s"}
    [problem] = post.deliver(webhook=webhook, email=mail_server.settings())
    release.set()
    assert "did not answer in time" in problem
    assert len(receiver.posted) == len(mail_server.received) == 1
    assert [entry.channel for entry in post.unsent()] == ["webhook"] * 2


def test_the_certificate_is_verified_and_the_login_sent(post, authority):
    post.queue_webhook()
    with http_receiver(server_context(authority)) as receiver:
        url = receiver.url.replace("//", "//ann:p%40ss-word@")
        webhook = {"url": url, "headers": {"X-Api-Key": "key-3117"}}
        assert "certificate is not trusted" in post.deliver(webhook=webhook)[0]
        assert post.deliver(webhook=webhook | {"ca_file": "ca.pem"}) == []
    [posted] = receiver.posted
    assert posted.headers["Authorization"] == "Basic YW5uOnBAc3Mtd29yZA=="
    assert posted.headers["X-Api-Key"] == "key-3117"


def test_the_test_message_says_that_it_is_one(post, receiver):
    settings = post.config(webhook={"url": receiver.url}).webhook
    send_test_webhook(settings)
    assert json.loads(receiver.posted[0].body)["test"] is True
    receiver.answer = lambda posted: (403, b"")
    with pytest.raises(MonitorError, match="403"):
        send_test_webhook(settings)


@pytest.mark.parametrize(
    "table",
    [
        {"url": "ftp://hooks.test/key-90"},
        {"url": "https://hooks.test/key-90 x"},
        {"url": "https://hooks.test:port/key-90"},
        {"url": "http://ann:key-90@hooks.test/"},
        {"url": "http://hooks.test/", "headers": {"Authorization": "key-90"}},
        {"url": "https://hooks.test/", "headers": {"A": "key-90\r\nB: c"}},
    ],
)
def test_unsound_settings_are_refused_without_being_shown(post, table):
    with pytest.raises(UsageError, match="webhook") as refusal:
        post.config(webhook=table)
    assert "key-90" not in str(refusal.value)
