"""`[web]`."""

import re
from typing import Self

from pydantic import model_validator

from monitor.config.base import Secret, Section
from monitor.config.network import is_loopback


class Web(Section):
    listen: str = "127.0.0.1:8470"
    token: Secret | None = None
    hosts: tuple[str, ...] = ()
    """Further names by which the pages are reached, such as a proxy's."""

    @property
    def address(self) -> tuple[str, int]:
        match = re.fullmatch(r"(?:\[([\da-fA-F:.]+)\]|([\w.-]+)):(\d{1,5})", self.listen, re.ASCII)
        if match is None or int(match[3]) > 65535:
            raise ValueError(f"listen = {self.listen!r} is not an address such as 127.0.0.1:8470")
        return match[1] or match[2], int(match[3])

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.token is not None and not self.token.get_secret_value().strip():
            raise ValueError("the token is empty")
        if not is_loopback(self.address[0]) and self.token is None:
            raise ValueError(
                f"other machines can reach {self.listen}; set 'token', or listen on 127.0.0.1"
            )
        for host in self.hosts:
            if not re.fullmatch(r"[\w.-]+", host, re.ASCII):
                raise ValueError(f"{host!r} in 'hosts' is not a host name without scheme or port")
        return self
