"""Tells the encoding of a text file."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp949", "cp932", "gb18030", "cp950", "cp1252", "cp1250", "cp1251", "cp1253")
_WESTERN = frozenset(
    "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿœßšžðþýÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒŠŽÐÞÝ"
    "€£°±²³µ·¼½¾ºª§©®™«»¿¡…•“”„—\xa0\xb4\xd7\u2013\u2018\u2019"
)
_SAMPLE_BYTES = 200_000
_HEADER_BYTES = 5000
_CHUNK = 1 << 20
_STRAY_BYTES = "monitor-stray-bytes"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows)


class Encoding(NamedTuple):
    name: str
    errors: str = "surrogateescape"
    """Bytes that do not decode become surrogates, which matter only in a column that is read."""
    guess: str | None = None
    """What to tell the user that it is, when the file itself does not say."""


def detect_encoding(content: bytes, setting: str | None, headings: Iterable[str]) -> Encoding:
    """A byte-order mark outranks the setting, so that one source can hold both kinds of file."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return Encoding(name, "replace")
    if setting and not content.startswith(codecs.BOM_UTF8):
        return Encoding(setting, "replace" if setting.startswith("utf-16") else "surrogateescape")
    for name, high_bytes in (("utf-16-le", content[1:400:2]), ("utf-16-be", content[:400:2])):
        if high_bytes.count(0) * 3 > len(high_bytes) and any(content[:400]):
            return Encoding(name, "replace")
    sample = _foreign_lines(content)
    if _decodes(content, "utf-8") and not _ends_in_a_windows_letter(content, sample):
        return Encoding("utf-8-sig")
    foreign = re.findall(r"[^\x00-\x7f]", sample.decode(errors="replace"))
    if content.startswith(codecs.BOM_UTF8) or foreign.count("\ufffd") * 3 <= len(foreign):
        return Encoding("utf-8-sig", _STRAY_BYTES, "UTF-8 with stray Windows-1252 letters")
    page = _by_headings(sample, headings) or _by_letters(sample)
    if page is None:
        return Encoding("ascii")
    word = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", sample.decode(page, "ignore"))
    return Encoding(page, guess=f"{page}, as in {word[0]!r}" if word else page)


def likely_encoding(content: bytes) -> str:
    """A suggestion for a message. Short samples fool it too often to act on it."""
    from charset_normalizer import from_bytes

    best = from_bytes(_foreign_lines(content), cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1250"


def _foreign_lines(content: bytes) -> bytes:
    sample, end = bytearray(), 0
    foreign, line_end = re.compile(rb"[\x80-\xff]"), re.compile(rb"[\r\n]|\Z")
    while len(sample) < _SAMPLE_BYTES and (found := foreign.search(content, end)):
        start = max(end, found.start() - 20)
        stop = line_end.search(content, found.start())
        end = stop.end() if stop else len(content)
        sample += content[start:end]
    return bytes(sample)


def _decodes(content: bytes, name: str) -> bool:
    """Whether all is valid, except perhaps a last character that is only half written."""
    decoder = codecs.getincrementaldecoder(name)()
    try:
        for start in range(0, len(content), _CHUNK):
            decoder.decode(content[start : start + _CHUNK])
    except UnicodeDecodeError:
        return False
    return True


def _ends_in_a_windows_letter(content: bytes, sample: bytes) -> bool:
    """A file whose only foreign byte is its last, as in `cassé`, and not UTF-8's usual 0xC3."""
    return content[-1:] > b"\xc5" and sample[:-1].isascii()


def _by_headings(sample: bytes, headings: Iterable[str]) -> str | None:
    """The page in which most of the headings can be read."""
    foreign = {heading.casefold() for heading in headings if not heading.isascii()}
    found = {}
    for page in _CODE_PAGES if foreign else ():
        if _decodes(sample, page):
            top = sample[:_HEADER_BYTES].decode(page, "ignore").casefold()
            found[page] = sum(len(heading) for heading in foreign if heading in top)
    return max(found, key=found.__getitem__) if any(found.values()) else None


def _by_letters(sample: bytes) -> str | None:
    if _decodes(sample, "cp949"):
        foreign = re.findall(r"[^\x00-\x7f]", sample.decode("cp949", "ignore"))
        # Other code pages decode too, but as Chinese characters or as the rare syllables.
        common = [each for each in foreign if min(each.encode("cp949")) > 0xA0]
        syllables = sum("가" <= each <= "힣" for each in common)
        symbols = sum(each.encode("cp949")[0] < 0xAA for each in common)
        if syllables and syllables >= 0.9 * (len(foreign) - symbols):
            return "cp949"
    text = sample.decode("cp1252", "replace")
    runs = re.findall(r"[^\x00-\x7f]+", text)
    odd = sum(len(run) > 3 or not _WESTERN.issuperset(run) for run in runs)
    odd += len(re.findall(r"[A-Za-z][³¿£¼½¾][a-z]", text))  # Polish letters
    return "cp1252" if odd * 20 <= len(runs) else None
