"""`[web]`."""

from monitor.config.base import Secret, Section


class Web(Section):
    listen: str = "127.0.0.1:8470"
    token: Secret | None = None
