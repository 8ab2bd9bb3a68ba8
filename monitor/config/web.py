"""`[web]`."""

import re
from ipaddress import ip_network
from typing import Self
from urllib.parse import urlsplit

from pydantic import IPvAnyNetwork, field_validator, model_validator

from monitor.config.base import Secret, Section
from monitor.config.network import is_loopback


class Web(Section):
    listen: str = "127.0.0.1:8470"
    token: Secret | None = None
    hosts: tuple[str, ...] = ()
    """Further names by which the pages are reached, such as a proxy's."""
    url: str | None = None
    """Where people reach the pages, for the links in mail."""
    write_token: Secret | None = None
    """Without it nothing can be written."""
    user_header: str | None = None
    """The header in which a proxy names the user. It is believed only from `proxies`."""
    proxies: tuple[IPvAnyNetwork, ...] = (ip_network("127.0.0.1"), ip_network("::1"))

    @property
    def names(self) -> list[str]:
        """All by which the server is known, besides those of loopback."""
        named = (self.address[0], urlsplit(self.url or "").hostname, *self.hosts)
        return [name.lower() for name in named if name]

    @property
    def address(self) -> tuple[str, int]:
        match = re.fullmatch(r"(?:\[([\da-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})", self.listen, re.ASCII)
        if match is None or int(match[3]) > 65535:
            raise ValueError(f"listen = {self.listen!r} is not an address such as 127.0.0.1:8470")
        return match[1] or match[2], int(match[3])

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str) -> str:
        if not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:.]+\])(:\d+)?(/[\w./~%-]*)?", url, re.I):
            raise ValueError("is not an address such as https://monitor.example.org")
        return url.rstrip("/")

    @field_validator("user_header")
    @classmethod
    def _header_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z\d-]+", name):
            raise ValueError(f"{name!r} is not a header's name such as 'X-Forwarded-User'")
        return name

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.token is not None and not self.token.get_secret_value().strip():
            raise ValueError("the token is empty")
        if self.write_token is not None and not self.write_token.get_secret_value().strip():
            raise ValueError("the write_token is empty")
        if self.write_token is not None and self.write_token == self.token:
            raise ValueError("the write_token must differ from the token, which only lets one read")
        if not is_loopback(self.address[0]) and self.token is None:
            raise ValueError(
                f"other machines can reach {self.listen}; set 'token', or listen on 127.0.0.1"
            )
        for host in self.hosts:
            if not re.fullmatch(r"[\w.-]+", host, re.ASCII):
                raise ValueError(f"{host!r} in 'hosts' is not a host name without scheme or port")
        return self
