"""One session with the mail server."""

import base64
import smtplib
import socket
import threading
from collections.abc import Collection
from contextlib import suppress
from typing import Any, Self

from monitor.config.delivery import Email, mailbox
from monitor.delivery.errors import DeliveryError, cause_of
from monitor.delivery.oauth import access_token
from monitor.delivery.tls import verifying_context

_CHUNK = 64 * 1024
# Servers scan a message before they accept it, and leaving early makes a duplicate.
_PATIENCE_FOR_ACCEPTANCE = 4


class Session:
    """Connected, encrypted and logged in as the settings say, or else a `DeliveryError`."""

    def __init__(self, settings: Email) -> None:
        self._settings = settings
        self.name = "the mail server {}:{}".format(*settings.server)
        self._smtp = _Client(settings)
        try:
            self._open()
        except (OSError, UnicodeError) as error:
            self._smtp.close()
            raise DeliveryError(f"{self.name} cannot be used: {cause_of(error)}") from None
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._smtp.quit()
        self._smtp.close()

    @property
    def timed_out(self) -> bool:
        return self._smtp.timed_out

    def ready(self) -> bool:
        """Whether another message can follow. Servers hang up after so many, or after an error."""
        try:
            return self._smtp.rset()[0] == 250
        except OSError:
            return False

    def send(self, content: bytes, recipients: Collection[str]) -> dict[str, DeliveryError]:
        """Those who did not get the message, each with the reason. The others have it."""
        boxes = {recipient: mailbox(recipient).addr_spec for recipient in recipients}
        failed: dict[str, DeliveryError] = {}
        try:
            self._transfer(content, sorted(set(boxes.values())), failed)
        except DeliveryError as error:
            failed = dict.fromkeys(boxes.values(), error) | failed
        except OSError as error:
            self._smtp.close()
            lost = DeliveryError(f"{self.name} was lost: {cause_of(error)}", "interrupted")
            failed = dict.fromkeys(boxes.values(), lost) | failed
        return {recipient: failed[box] for recipient, box in boxes.items() if box in failed}

    def _transfer(self, content: bytes, boxes: list[str], failed: dict[str, DeliveryError]) -> None:
        smtp = self._smtp
        size = [f"SIZE={len(content)}"] if smtp.has_extn("size") else []
        self._expect(smtp.mail(mailbox(self._settings.sender).addr_spec, size), "the message")
        for box in boxes:
            try:
                self._expect(smtp.rcpt(box), "the recipient")
            except DeliveryError as error:
                failed[box] = error
        if len(failed) < len(boxes):
            self._expect(smtp.data(content), "the message")

    def _open(self) -> None:
        smtp, settings = self._smtp, self._settings
        self._expect(smtp.connect(*settings.server), "the connection")
        smtp.ehlo_or_helo_if_needed()
        if settings.security == "starttls":
            if not smtp.has_extn("starttls"):
                raise DeliveryError(
                    f'{self.name} does not offer STARTTLS; security = "none" sends unencrypted'
                )
            smtp.starttls(context=verifying_context(settings.ca_file))
            smtp.ehlo_or_helo_if_needed()
        if settings.username is not None:
            self._log_in(settings.username)

    def _log_in(self, user: str) -> None:
        # `smtplib.login` knows no XOAUTH2, and crashes on a password that is not ASCII.
        settings = self._settings
        if settings.password is not None:
            secret = settings.password.get_secret_value()
            ways = {"PLAIN": [f"\0{user}\0{secret}"], "LOGIN": [user, secret]}
        else:
            secret = access_token(settings)
            # The empty line asks for the final answer after the server's account of an error.
            ways = {"XOAUTH2": [f"user={user}\1auth=Bearer {secret}\1\1", ""]}
        offered = self._smtp.esmtp_features.get("auth", "").upper().split()
        way = next((way for way in ways if way in offered), None)
        if way is None:
            raise DeliveryError(
                f"{self.name} offers no {' or '.join(ways)} login "
                f"(it offers {', '.join(offered) or 'none'})"
            )
        answers = [base64.b64encode(answer.encode()).decode() for answer in ways[way]]
        code, text = self._smtp.docmd("AUTH", way)
        for answer in answers:
            if code == 334:
                code, text = self._smtp.docmd(answer)
        for hidden in filter(None, (*answers, secret)):
            text = text.replace(hidden.encode(), b"***")
        self._expect((code, text), f"the login of {user}")

    def _expect(self, reply: tuple[int, bytes], what: str) -> None:
        code, text = reply
        if code // 100 != 2:
            firm = code >= 500
            verb = "refused" if firm else "put off"
            raise DeliveryError(
                f"{self.name} {verb} {what}: {code} {text.decode(errors='replace')}",
                "refused" if firm else "waiting",
            )


class _Client(smtplib.SMTP):
    """`smtplib` with a time limit on each whole reply, which a dripping server cannot stretch."""

    def __init__(self, settings: Email) -> None:
        super().__init__(timeout=settings.timeout.total_seconds())
        self._host = settings.host  # the name that `starttls` verifies
        self._settings = settings
        self._limit = settings.timeout.total_seconds()
        self.timed_out = False

    def _get_socket(self, host: str, port: int, timeout: float) -> socket.socket:
        if self._settings.security != "tls":
            return socket.create_connection((host, port), timeout)
        context = verifying_context(self._settings.ca_file)
        with socket.create_connection((host, port), timeout) as plain:
            return context.wrap_socket(plain, server_hostname=host)

    def getreply(self, patience: int = 1) -> tuple[int, bytes]:
        if self.sock is None:
            raise smtplib.SMTPServerDisconnected("it closed the connection")
        connection, limit = self.sock, self._limit * patience
        watchdog = threading.Timer(limit, self._cut, [connection])
        connection.settimeout(2 * limit)
        watchdog.start()
        try:
            return super().getreply()
        finally:
            watchdog.cancel()
            if self.timed_out:
                self.close()
                raise TimeoutError

    def _cut(self, connection: socket.socket) -> None:
        self.timed_out = True
        with suppress(OSError):
            socket.socket.shutdown(connection, socket.SHUT_RDWR)

    def data(self, msg: Any) -> tuple[int, bytes]:
        """In pieces, so that the time limit is on progress and a slow line is no fault."""
        code, text = self.docmd("DATA")
        if code != 354:
            return (code if code >= 400 else 451), text
        body = msg.replace(b"\r\n.", b"\r\n..").removesuffix(b"\r\n") + b"\r\n.\r\n"
        for start in range(0, len(body), _CHUNK):
            self.send(body[start : start + _CHUNK])
        return self.getreply(_PATIENCE_FOR_ACCEPTANCE)
