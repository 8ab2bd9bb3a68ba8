"""What a result holds besides its estimates: as JSON, and compressed against the run before."""

import zlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

import msgspec

from monitor.domain.results import Result, Signal

_DETAIL = ("curves", "facts", "notes", "recent")
_encode = msgspec.json.Encoder(enc_hook=lambda numpy_scalar: numpy_scalar.item()).encode
_RESULT, _SIGNALS = msgspec.json.Decoder(Result), msgspec.json.Decoder(list[Signal])


class Details(NamedTuple):
    signals: str | None = None
    detail: str | None = None

    @classmethod
    def of(cls, result: Result) -> "Details":
        """Raises ValueError for what could not be read back, such as a bound that is not finite."""
        parts = {name: getattr(result, name) for name in _DETAIL if getattr(result, name)}
        details = cls(
            _encode(result.signals).decode() if result.signals else None,
            _encode(parts).decode() if parts else None,
        )
        details.decoded()
        return details

    def decoded(self) -> Result:
        """With no status and no estimates."""
        result = _RESULT.decode(self.detail or "{}")
        if not self.signals:
            return result
        return msgspec.structs.replace(result, signals=decode_signals(self.signals))


def decode_signals(text: str | None) -> list[Signal]:
    return _SIGNALS.decode(text or "[]")


def compressed(details: Mapping[str, Details], inherited: Mapping[str, Details]) -> bytes | None:
    """Both by analysis. Most of a run's text is its parent's, and then takes next to no room."""
    text = _text(details, details)
    if not text:
        return None
    stream = zlib.compressobj(zdict=_text(inherited, details))
    return stream.compress(text) + stream.flush()


def expanded(
    packed: bytes | None, analyses: Collection[str], inherited: Mapping[str, Details]
) -> dict[str, Details]:
    """Those of the run's `analyses` that have any."""
    if packed is None:
        return {}
    text = zlib.decompressobj(zdict=_text(inherited, analyses)).decompress(packed).decode()
    lines = (line.split("\t") for line in text.split("\n"))
    return {name: Details(signals or None, detail or None) for name, signals, detail in lines}


def _text(details: Mapping[str, Details], analyses: Collection[str]) -> bytes:
    """JSON has no raw tab or line break."""
    lines = (
        f"{name}\t{signals or ''}\t{detail or ''}"
        for name, (signals, detail) in sorted(details.items())
        if name in analyses and (signals or detail)
    )
    return "\n".join(lines).encode()
