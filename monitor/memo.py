"""Spares a subject's analysis the costly steps whose input is as it was the time before."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar, get_origin

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor import __version__

_Value = TypeVar("_Value")


class Memo:
    """It changes no answer, since a value is found by a digest of all that it rests on."""

    def __init__(self, text: str | None = None) -> None:
        self._known = msgspec.json.decode(text, type=dict[str, msgspec.Raw]) if text else {}
        self._used: dict[str, msgspec.Raw] = {}

    def recall(self, kind: type[_Value], work: Callable[..., _Value], *arguments: object) -> _Value:
        """What `work`, which may read nothing but its arguments, gives for them."""
        call = msgspec.msgpack.encode((__version__, work.__name__, arguments), enc_hook=_as_bytes)
        key = hashlib.sha256(call).hexdigest()[:20]
        if key in self._known:
            self._used[key] = self._known[key]
            return msgspec.json.decode(self._used[key], type=kind, dec_hook=_as_array)
        value = work(*arguments)
        encoded = msgspec.json.encode(value, enc_hook=lambda numbers: numbers.tolist())
        if b"null" not in encoded:  # as JSON writes a number that is not finite
            self._used[key] = msgspec.Raw(encoded)
        return value

    @property
    def text(self) -> str | None:
        """To keep for the next time: what was asked for, or all that it had if nothing was."""
        kept = self._used or self._known
        return msgspec.json.encode(kept).decode() if kept else None


Memos = defaultdict[str, Memo]
"""A subject's, by analysis."""


def no_memos() -> Memos:
    return defaultdict(Memo)


def steadied(values: ArrayLike) -> NDArray[np.float64]:
    """To seven digits. The past is read off clocks that end now, so its last digits waver."""
    return np.asarray(values, np.float32).astype(np.float64)


def _as_bytes(numbers: NDArray[Any]) -> tuple[str, tuple[int, ...], bytes]:
    return numbers.dtype.str, numbers.shape, numbers.tobytes()


def _as_array(kind: type, values: object) -> NDArray[np.float64]:
    if (get_origin(kind) or kind) is not np.ndarray:
        raise NotImplementedError(kind)
    return np.array(values, float)
