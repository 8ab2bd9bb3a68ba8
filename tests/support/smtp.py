"""Real mail servers and HTTP receivers on free loopback ports, whose faults a test can set."""

import asyncio
import email
import email.policy
import logging
import socket
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import pytest
from aiosmtpd.smtp import SMTP, AuthResult

logging.getLogger("mail.log").setLevel(logging.ERROR)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Received(NamedTuple):
    recipients: list[str]
    raw: bytes
    encrypted: bool

    @property
    def message(self):
        return email.message_from_bytes(self.raw, policy=email.policy.default)

    @property
    def text(self):
        return self.message.get_body(["plain"]).get_content()

    @property
    def attachments(self):
        parts = self.message.iter_attachments()
        return {part.get_filename(): part.get_payload(decode=True) for part in parts}


class MailServer:
    """Keeps its port and its mail through `stop()` and `start()`.

    `refuse[address]` is the reply to that recipient. `on_data(received)` may return a reply
    instead of accepting, or "hang" or "drop". `logins` maps a user to a password or a token.
    """

    def __init__(self, *, starttls=None, tls=None, logins=None, **options):
        self.port = 0
        self.received = []
        self.refuse = {}
        self.on_data = lambda received: None
        self.logins = logins
        self.connections = 0
        self._tls = tls
        self._options = options | {"tls_context": starttls, "hostname": "mail.test"}
        self._thread = None

    def settings(self, **changes):
        """The `[email]` table that reaches this server."""
        where = {"host": "127.0.0.1", "port": self.port, "security": "none"}
        return where | {"from": "monitor@example.org", "to": ["ann@example.org"]} | changes

    def mail_for(self, address):
        return [mail for mail in self.received if address in mail.recipients]

    def wait_for(self, count, seconds=60):
        deadline = time.monotonic() + seconds
        while len(self.received) < count:
            assert time.monotonic() < deadline, f"{len(self.received)} of {count} mails arrived"
            time.sleep(0.02)
        return self.received

    def start(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self.port = listener.getsockname()[1]
        self._loop, self._stopping = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=[listener], daemon=True)
        self._thread.start()
        return self

    def stop(self):
        if self._thread:
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._thread = None

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def _run(self, listener):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener):
        server = await self._loop.create_server(self._session, sock=listener, ssl=self._tls)
        await self._stopping.wait()
        server.close()

    def _session(self):
        self.connections += 1
        return SMTP(self, authenticator=self._authenticate, auth_require_tls=False, **self._options)

    def _authenticate(self, server, session, envelope, mechanism, given):
        known = (self.logins or {}).get(given.login.decode()) == given.password.decode()
        return AuthResult(success=known, handled=False)

    async def auth_XOAUTH2(self, server, arguments):
        given = (await server.challenge_auth("")).decode()
        for user, token in (self.logins or {}).items():
            if given == f"user={user}\1auth=Bearer {token}\1\1":
                return AuthResult(success=True)
        await server.challenge_auth('{"status": "401"}')
        return AuthResult(success=False, handled=False, message=f"535 5.7.8 {given!r} is wrong")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.logins and not session.authenticated:
            return "530 5.7.0 Authentication required"
        if address not in self.refuse:
            envelope.rcpt_tos.append(address)
        return self.refuse.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        encrypted = server.transport.get_extra_info("ssl_object") is not None
        received = Received(envelope.rcpt_tos, envelope.content, encrypted)
        reply = self.on_data(received)
        if reply == "hang":
            await self._stopping.wait()
        elif reply == "drop":
            server.transport.abort()
        elif reply is None:
            self.received.append(received)
        return reply or "250 OK"


class Posted(NamedTuple):
    path: str
    headers: dict[str, str]
    body: bytes


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        posted = Posted(self.path, self.headers, body)
        self.server.posted.append(posted)
        status, answer = self.server.answer(posted)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    do_GET = do_POST

    def log_message(self, *_):
        pass


@contextmanager
def http_receiver(tls=None):
    """Has `url` and `posted`; `answer(posted)` gives each request's status and body."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Recorder) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        server.posted, server.answer = [], lambda posted: (200, b"")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def server_context(authority, name="127.0.0.1"):
    """What a server needs to show a certificate from a `trustme.CA`."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    return context


@pytest.fixture
def mail_server():
    with MailServer() as server:
        yield server
