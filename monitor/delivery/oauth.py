"""Access tokens for XOAUTH2. Each session gets a fresh one, and none is kept."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

import msgspec

from monitor.config.delivery import Email, OAuth
from monitor.delivery.errors import DeliveryError, cause_of
from monitor.delivery.http import call


class _Grant(msgspec.Struct):
    access_token: str | None = None
    refresh_token: str | None = None
    error: str = "no access token"
    error_description: str = ""


def access_token(settings: Email) -> str:
    oauth = settings.oauth
    assert oauth is not None
    if oauth.token_file:
        return _read_token(oauth.token_file)
    form = _request_form(oauth)
    status, body = call(
        str(oauth.token_url),
        urlencode(form).encode(),
        {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"},
        name="the token endpoint",
        ca_file=oauth.ca_file,
        timeout=settings.timeout,
    )
    try:
        grant = msgspec.json.decode(body, type=_Grant)
    except (msgspec.DecodeError, UnicodeError):
        grant = _Grant()
    if status != 200 or not grant.access_token:
        reason = f"{grant.error} {grant.error_description}"
        if "refresh_token" in form:
            reason = reason.replace(form["refresh_token"], "***")
        raise DeliveryError(f"the token endpoint answered {status}: {reason}")
    successor = grant.refresh_token
    if oauth.refresh_token_file and successor and successor != form["refresh_token"]:
        _replace_token(oauth.refresh_token_file, successor)
    return grant.access_token


def _request_form(oauth: OAuth) -> dict[str, str]:
    form = {
        "grant_type": "refresh_token" if oauth.refresh_token_file else "client_credentials",
        "client_id": oauth.client_id,
        "client_secret": oauth.client_secret and oauth.client_secret.get_secret_value(),
        "scope": oauth.scope,
    }
    if path := oauth.refresh_token_file:
        form["refresh_token"] = _read_token(path)
        # Using a token may spend it, so first make sure that its successor could be kept.
        with _draft_of(path):
            pass
    return {key: value for key, value in form.items() if value}


def _read_token(path: Path) -> str:
    try:
        token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise DeliveryError(f"the token in {path} cannot be read: {cause_of(error)}") from None
    if len(token.split()) != 1:
        raise DeliveryError(f"{path} must hold one token and nothing else")
    return token


def _replace_token(path: Path, token: str) -> None:
    with _draft_of(path) as draft:
        with draft.open("w", encoding="utf-8") as file:
            file.write(token)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path.resolve())


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """An empty file beside `path` that only its owner can read."""
    try:
        with tempfile.TemporaryDirectory(dir=path.resolve().parent) as folder:
            draft = Path(folder, "token")
            draft.touch(0o600)
            # Or `monitor check`, run by root, would take the token away from the daemon.
            if hasattr(os, "geteuid") and os.geteuid() == 0:
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
            yield draft
    except OSError as error:
        raise DeliveryError(
            f"a new refresh token cannot be saved as {path}: {cause_of(error)}"
        ) from None
