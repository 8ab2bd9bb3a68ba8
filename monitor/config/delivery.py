"""`[email]`, `[webhook]` and `[heartbeat]`."""

import re
from datetime import timedelta
from email import headerregistry
from email.errors import MessageError
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, unquote, urlsplit

from pydantic import Field, StringConstraints, model_validator

from monitor.config.base import Address, Addresses, LocalPath, PositiveSpan, Secret, Section
from monitor.config.network import is_loopback
from monitor.config.reports import Route
from monitor.secrets import keep_secret

_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def mailbox(address: str) -> headerregistry.Address:
    """`ann@example.org` or `Ann <ann@example.org>`, with the domain as SMTP spells it."""
    name, _, bare = address.removesuffix(">").rpartition("<")
    user, _, domain = bare.rpartition("@")
    try:
        spelled = f"{user.encode('ascii').decode()}@{domain.encode('idna').decode().lower()}"
        return headerregistry.Address(name.strip().strip('"'), addr_spec=spelled)
    except (ValueError, IndexError, MessageError):
        raise ValueError(f"{address!r} is not an address that SMTP can carry") from None


def _web_address(url: str, key: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not re.fullmatch(r"[!-~]+", url):
        raise ValueError(f"{key!r} must be an http:// or https:// address, in ASCII without spaces")
    return parts


def _in_the_clear(url: SplitResult) -> bool:
    return url.scheme == "http" and not is_loopback(url.hostname or "")


class OAuth(Section):
    """`[email.oauth]`: where the access tokens for XOAUTH2 come from."""

    token_url: str | None = None
    client_id: str | None = None
    client_secret: Secret | None = None
    scope: str | None = None
    refresh_token_file: LocalPath | None = None
    """Chooses the refresh-token grant. Rewritten when the provider hands out a new token."""
    token_file: LocalPath | None = None
    """An access token that another program keeps fresh; read at every login."""
    ca_file: LocalPath | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.token_file and self.model_fields_set == {"token_file"}:
            return self
        if self.token_file or not (self.token_url and self.client_id):
            raise ValueError("give either 'token_file' alone, or 'token_url' and 'client_id'")
        if not (self.client_secret or self.refresh_token_file):
            raise ValueError("give 'client_secret', 'refresh_token_file' or both")
        if _in_the_clear(_web_address(self.token_url, "token_url")):
            raise ValueError("'token_url' must start with https://")
        return self


class Email(Section):
    host: str = Field(min_length=1)
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address = Field(alias="from")
    to: Addresses = ()
    routes: tuple[Route, ...] = ()
    username: str | None = None
    password: Secret | None = None
    oauth: OAuth | None = None
    ca_file: LocalPath | None = None
    timeout: PositiveSpan = timedelta(seconds=30)

    @model_validator(mode="after")
    def _sound_addresses(self) -> Self:
        if not self.recipients:
            raise ValueError("name at least one recipient, in 'to' or in a route")
        for address in (self.sender, *self.recipients):
            mailbox(address)
        return self

    @model_validator(mode="after")
    def _safe_login(self) -> Self:
        proofs = (self.password is not None) + (self.oauth is not None)
        if proofs != (self.username is not None):
            raise ValueError("a login is 'username' with either 'password' or [email.oauth]")
        if proofs and self.security == "none" and not is_loopback(self.host):
            raise ValueError(
                f"the login would travel to {self.host} unencrypted; "
                'set security to "starttls" or "tls"'
            )
        return self

    @property
    def server(self) -> tuple[str, int]:
        return self.host, self.port or _PORTS[self.security]

    @property
    def recipients(self) -> tuple[str, ...]:
        """Everyone who may be written to."""
        return tuple(dict.fromkeys((*self.to, *(to for route in self.routes for to in route.to))))


class Endpoint(Section):
    """An address that the monitor calls."""

    url: Secret
    headers: dict[Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]+$")], Secret] = Field(
        default_factory=dict
    )
    ca_file: LocalPath | None = None
    timeout: PositiveSpan = timedelta(seconds=30)

    @model_validator(mode="after")
    def _safe_request(self) -> Self:
        url = _web_address(self.url.get_secret_value(), "url")
        keep_secret(unquote(url.password or ""))
        if _in_the_clear(url) and (self.headers or url.username):
            raise ValueError("a login or 'headers' would travel unencrypted; use https://")
        for name, value in self.headers.items():
            if not re.fullmatch(r"[ -~]+", value.get_secret_value()):
                raise ValueError(f"the header {name} must be one line of ASCII")
        return self


class Webhook(Endpoint):
    max_bytes: int = Field(default=27_000, ge=4000)
    """Microsoft Teams takes 28 KB."""
