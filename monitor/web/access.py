"""Who may ask, and what a browser may do with the answer."""

import hmac
import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Response, request
from pydantic import SecretStr
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import SecurityError, Unauthorized

from monitor.config.network import is_loopback
from monitor.config.web import Web

_HEADERS = {
    # No script at all and nothing from outside. Reports and charts carry their styles inline.
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}

Refusal = Unauthorized | SecurityError
"""Answered in bare text, since even an error page names the organisation."""


def admit(settings: Web) -> None:
    """Raise unless the request names this server and, where one is set, knows the token."""
    if not _is_ours(settings, request.headers.get("Host", "")):
        raise SecurityError("This server is not known by that name. Add it to 'hosts' under [web].")
    if settings.token is None or request.endpoint == "health.healthz":
        return
    given = presented_token()
    if not (is_token(given, settings.token) or is_token(given, settings.write_token)):
        raise Unauthorized(
            "Give the token as the password, with any user name, or as a bearer token.",
            www_authenticate=WWWAuthenticate("basic", {"realm": "Reliability monitor"}),
        )


def presented_token() -> str:
    login = request.authorization
    return (login and (login.token or login.password)) or ""


def is_token(given: str, token: SecretStr | None) -> bool:
    if token is None:
        return False
    return hmac.compare_digest(given.encode(), token.get_secret_value().encode())


def _is_ours(settings: Web, header: str) -> bool:
    """A foreign name means that some site has pointed its own name at this machine."""
    try:
        host = (urlsplit(f"//{header}").hostname or "").removesuffix(".")
    except ValueError:
        return False
    if "@" in header or "/" in header:
        return False
    listening = settings.address[0]
    if is_loopback(host) or host in settings.names:
        return True
    return not is_loopback(listening) and (
        _is_numeric(host) or host == socket.gethostname().lower()
    )


def _is_numeric(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def confine(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
