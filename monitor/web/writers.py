"""Who may write, and under which name.

A browser signs in once with the token for writing, and then has a signed cookie. Nobody who lacks
that token is given a cookie or a CSRF token, so a reader has nothing to guess it from.
"""

import hashlib
import hmac
from contextlib import suppress
from datetime import timedelta
from ipaddress import ip_address

from flask import Flask, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import validate_csrf
from werkzeug.exceptions import Forbidden
from wtforms import ValidationError

from monitor.config.web import Web
from monitor.web.access import is_token, presented_token
from monitor.web.site import site

_STAY_SIGNED_IN = timedelta(days=30)
_LONGEST_NAME = 100


class SignedOut(Forbidden):
    description = "Sign in with the token for writing first."


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        """This server sees only plain HTTP, so it goes by the name under which it was reached."""
        return (site().settings.url or "").lower().startswith(f"https://{request.host.lower()}")


def set_up_sessions(app: Flask, settings: Web) -> None:
    """The key comes from the token, so a sign-in holds on a standby and ends with the token."""
    if settings.write_token is None:
        return
    token = settings.write_token.get_secret_value().encode()
    app.secret_key = hmac.digest(token, b"session", hashlib.sha256)
    app.session_interface = _Sessions()
    app.config.update(
        # Cookies ignore ports, and two monitors may share a machine.
        SESSION_COOKIE_NAME=f"monitor-{hashlib.sha256(app.secret_key).hexdigest()[:6]}",
        SESSION_COOKIE_SAMESITE="Lax",
        PERMANENT_SESSION_LIFETIME=_STAY_SIGNED_IN,
        WTF_CSRF_TIME_LIMIT=None,
    )


def guard() -> None:
    """Stands before every route, so that no new write can be left open by mistake."""
    if request.method in ("GET", "HEAD", "OPTIONS") or request.endpoint is None:
        return
    require_writing()
    if is_api():
        # A browser adds a password or a cookie by itself, on any site's behalf; never this.
        login = request.authorization
        if not (login and login.type == "bearer" and _presents_token()):
            raise Forbidden("To write, send the token for writing as a bearer token.")
    elif request.endpoint != "sign_in.sign_in":
        if signed_in_as() is None:
            raise SignedOut
        try:
            validate_csrf(request.form.get("csrf_token"))
        except (ValidationError, TypeError):
            raise Forbidden("That form is out of date, or came from another site.") from None


def require_writing() -> None:
    if site().settings.write_token is None:
        raise Forbidden("Writing is off. Set 'write_token' under [web] to turn it on.")


def is_api() -> bool:
    return request.path.startswith("/api/")


def sign_in_as(name: str, token: str) -> bool:
    if not is_token(token, site().settings.write_token):
        return False
    session.clear()
    session.permanent, session["name"] = True, name
    return True


def signed_in_as() -> str | None:
    """The token for writing does as well as a sign-in, given as the password or by a proxy."""
    if "name" in session:
        return signature(session["name"])
    if request.authorization and _presents_token():
        typed = tidy_name(request.authorization.get("username") or "")
        return signature(typed) if typed else name_from_proxy()
    return None


def signature(typed: str) -> str:
    """Where a proxy is to name people, a name that they typed must not pass for one of its."""
    return name_from_proxy() or (f"{typed} (unverified)" if site().settings.user_header else typed)


def name_from_proxy() -> str | None:
    settings = site().settings
    if settings.user_header is None or request.remote_addr is None:
        return None
    if not any(ip_address(request.remote_addr) in network for network in settings.proxies):
        return None
    given = request.headers.get(settings.user_header, "")
    with suppress(UnicodeError):
        # WSGI reads every header as Latin-1, and most proxies send UTF-8.
        given = given.encode("latin-1").decode()
    return tidy_name(given) or None


def tidy_name(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())[:_LONGEST_NAME]


def _presents_token() -> bool:
    return is_token(presented_token(), site().settings.write_token)
