"""Keeps passwords and tokens out of every text that is logged, shown or stored."""

import re
from urllib.parse import quote

_secrets: set[str] = set()


def keep_secret(*values: str | None) -> None:
    for value in values:
        if value and not value.isspace():
            _secrets.update((value, quote(value, safe="")))


def redact(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        # A very short secret would otherwise be cut out of the middle of ordinary words.
        pattern = re.escape(secret) if len(secret) > 5 else rf"(?<!\w){re.escape(secret)}(?!\w)"
        text = re.sub(pattern, "***", text)
    return text
