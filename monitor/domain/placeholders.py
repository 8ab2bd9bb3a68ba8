"""What people and programs write where they have no name or number to give."""

import re

_NO_NAME = re.compile(
    r"[\W_]*|#?n[/.]a\.?|n/d|s/[nd]|k\.a\.|nan|null|none|nil|unk|unknown|tbd|tba|missing|\(?blank\)?"
    r"|undefined|unassigned|not (available|applicable|known|assigned|recorded|specified)"
    r"|desconocido|sin datos?|desconhecido|não informado|unbekannt|inconnu"
    r"|없음|미상|不明|なし|未知|无",
    re.IGNORECASE,
)
_NO_NUMBER = re.compile(r"na|0+|x{3,}|9{6,}|no (serial|tag|lot)", re.IGNORECASE)


def is_no_name(text: str) -> bool:
    return _NO_NAME.fullmatch(text) is not None


def is_no_number(text: str) -> bool:
    """For a serial, a tag or a lot. A class or a product may well be called NA."""
    return is_no_name(text) or _NO_NUMBER.fullmatch(text) is not None
