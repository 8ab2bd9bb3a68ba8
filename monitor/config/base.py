"""What every section of the configuration shares."""

import difflib
import re
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from monitor.secrets import keep_secret

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400, "y": 365 * 86400}


def suggestion(word: str, choices: list[str]) -> str:
    """A closing clause that names the nearest choice, or nothing when none is near."""
    near = difflib.get_close_matches(word, choices, n=1, cutoff=0.5)
    return f"; did you mean {near[0]!r}?" if near else ""


class Section(BaseModel):
    """A table of the configuration file. Unknown keys are errors."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values if isinstance(values, dict) else ():
            if key not in known:
                hint = suggestion(key, known) or f"; the keys here are {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}{hint}")
        return values


def parse_span(value: object) -> timedelta:
    """A length of time such as `90s`, `15m`, `24h`, `7d`, `2w` or `1y`."""
    if isinstance(value, timedelta):
        return value
    match = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*([smhdwy])\s*", str(value))
    if match is None:
        raise ValueError(f"{value!r} is not a length of time such as '90s', '15m', '24h' or '7d'")
    seconds = float(match[1]) * _SECONDS[match[2]]
    if seconds > 200 * _SECONDS["y"]:
        raise ValueError(f"{value!r} is longer than 200 years")
    return timedelta(seconds=seconds)


def _positive(span: timedelta) -> timedelta:
    if not span:
        raise ValueError("must be longer than zero")
    return span


def _zone(value: object) -> ZoneInfo:
    if isinstance(value, ZoneInfo):
        return value
    try:
        return ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        places = sorted(zone for zone in available_timezones() if "/" in zone)
        hint = suggestion(str(value), places) or "; name a place, as in 'Asia/Seoul'"
        raise ValueError(f"unknown time zone {value!r}{hint}") from None


def base_folder(info: ValidationInfo) -> Path:
    """The folder of the configuration file, where relative paths start."""
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder


def _anchored(path: Path, info: ValidationInfo) -> Path:
    return base_folder(info) / path.expanduser()


def start_of(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone)


def _kept(secret: SecretStr) -> SecretStr:
    keep_secret(secret.get_secret_value())
    return secret


def _address(text: str) -> str:
    bare = r"[^\s@<>,;]+@[^\s@<>,;]+"
    if not re.fullmatch(rf"{bare}|[^<>\r\n]*<{bare}>", text):
        raise ValueError(f"{text!r} is not one mail address")
    return text


Secret = Annotated[SecretStr, AfterValidator(_kept)]
Address = Annotated[str, AfterValidator(_address)]
Addresses = Annotated[
    tuple[Address, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]
Span = Annotated[timedelta, BeforeValidator(parse_span)]
PositiveSpan = Annotated[Span, AfterValidator(_positive)]
Zone = Annotated[ZoneInfo, BeforeValidator(_zone)]
LocalPath = Annotated[Path, AfterValidator(_anchored)]
