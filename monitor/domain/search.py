"""Forgiving search: letter case, accents, punctuation and the order of words do not count."""

import re
import unicodedata
from collections.abc import Iterable

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


def squashed(text: str) -> str:
    """`PK-103` as `pk103`."""
    bare = (c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())
    # Composed again, or one Korean syllable would be found inside another.
    return unicodedata.normalize("NFC", "".join(bare))


def words_of(texts: Iterable[str | None]) -> str:
    """What a subject is found by, in that order. `P-007` is also there as `p7`."""
    words = [squashed(text) for text in texts if text]
    return " ".join(dict.fromkeys([*words, *(_LEADING_ZEROS.sub("", word) for word in words)]))


def stem(word: str) -> str:
    """What must be among a subject's words, for it to be found by this word of a search."""
    word = squashed(word)
    return word.removesuffix("s") if word.isalpha() and len(word) > 4 else word
