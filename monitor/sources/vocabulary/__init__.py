"""What headings and types of work mean, from lists of words in eight languages."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

_IDEOGRAPHS = re.compile(r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_WORD = re.compile(r"[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]+|[^\W\d_\u3040-\ud7af]+|#")
_SHORT_PARTS = ("id", "no", "nr", "s")
"""All other parts of a compound have three letters or more. German joins with an s."""


class Meaning(NamedTuple):
    concepts: frozenset[str]
    strangers: int
    """How many words are in no list."""

    def is_just(self, concept: str) -> bool:
        return self.concepts == {concept} and not self.strangers


@cache
def data(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__name__) / f"{name}.toml").read_text(encoding="utf-8"))


def words_of(text: str) -> list[str]:
    """Without letter case, accents, digits and punctuation; `FailureDate` is two."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:200]))
    bare = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))
    return _WORD.findall(unicodedata.normalize("NFC", bare))


class Lexicon:
    def __init__(self, name: str) -> None:
        self._concepts: dict[str, set[str]] = {}
        for concept, words in data(name)["words"].items():
            for word in words.split():
                self._concepts.setdefault("".join(words_of(word)), set()).add(concept)
        self._rewritten = {
            "".join(words_of(heading)): plain
            for plain, headings in data(name).get("systems", {}).items()
            for heading in headings.split(",")
        }

    def meaning(self, text: str) -> Meaning:
        words = words_of(text)
        words = words_of(self._rewritten.get("".join(words), "")) or words
        parts: list[str] = []
        while words:
            length = next((n for n in (3, 2) if "".join(words[:n]) in self._concepts), 1)
            parts += self._parts("".join(words[:length]))
            words = words[length:]
        concepts = {concept for part in parts for concept in self._concepts.get(part, ())}
        return Meaning(
            frozenset(concepts - {"filler"}), sum(p not in self._concepts for p in parts)
        )

    def _parts(self, word: str) -> list[str]:
        if not _IDEOGRAPHS.match(word):
            return self._compound(word[:40]) or [word]
        for length in range(min(len(word), 8), 0, -1):
            if word[:length] in self._concepts:
                return [word[:length], *(self._parts(word[length:]) if word[length:] else ())]
        return [word[0], *(self._parts(word[1:]) if word[1:] else ())]

    def _compound(self, word: str, *, whole: bool = True) -> list[str] | None:
        """The known words that make up all of `assetnum`, `costs` or `störungsbeginn`."""
        for length in range(len(word), 0, -1):
            head, rest = word[:length], word[length:]
            long_enough = length > 2 or (not rest if whole else head in _SHORT_PARTS)
            if long_enough and head in self._concepts:
                tail = self._compound(rest, whole=False) if rest else []
                if tail is not None:
                    return [head, *tail]
        return None


@cache
def _lexicon(name: str) -> Lexicon:
    return Lexicon(name)


@lru_cache(maxsize=4096)
def heading_meaning(heading: str) -> Meaning:
    return _lexicon("headings").meaning(heading)


@lru_cache(maxsize=4096)
def work_meaning(text: str) -> Meaning:
    return _lexicon("work").meaning(text)


def heading_is(sort: str, heading: str) -> bool:
    """Whether it has a word or phrase of that list under `[headings]` in work.toml."""
    own = f" {' '.join(words_of(heading))} "
    return any(f" {' '.join(words_of(w))} " in own for w in data("work")["headings"][sort].split())


def truth_of(text: str) -> bool | None:
    """Yes or no, in words or digits. A blank is a no."""
    if text in ("", "0", "1", "-1"):
        return text.endswith("1")
    concepts, strangers = work_meaning(text)
    if strangers or re.search(r"\d", text) or not concepts & {"yes", "no"}:
        return None
    return "yes" in concepts


def known_headings() -> list[str]:
    """What tells a header from a title, and a code page from another."""
    listed = data("headings")
    words = [w for name, each in listed["words"].items() if name != "filler" for w in each.split()]
    named = [each.strip() for names in listed["systems"].values() for each in names.split(",")]
    return [word for word in words + named if len(word) > 1]
