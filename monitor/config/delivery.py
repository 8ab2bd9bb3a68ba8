"""`[email]` and `[webhook]`."""

from datetime import timedelta
from typing import Literal

from pydantic import Field

from monitor.config.base import Address, Addresses, LocalPath, PositiveSpan, Secret, Section
from monitor.config.reports import Route


class Email(Section):
    host: str
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address = Field(alias="from")
    to: Addresses = ()
    routes: tuple[Route, ...] = ()
    username: str | None = None
    password: Secret | None = None
    ca_file: LocalPath | None = None
    timeout: PositiveSpan = timedelta(seconds=30)


class Webhook(Section):
    url: Secret
    ca_file: LocalPath | None = None
    timeout: PositiveSpan = timedelta(seconds=30)
