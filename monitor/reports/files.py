"""Report files: names that source text cannot bend, and writes that are whole or absent."""

import contextlib
import os
import re
import unicodedata
import zlib
from pathlib import Path

from monitor.reports.content.report import Report


def file_name(prefix: str, name: str) -> str:
    """Only letters, digits and hyphens. A name that loses something gains a digest of itself."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = "-".join(re.findall("[A-Za-z0-9]+", letters))[:40].rstrip("-")
    digest = "" if plain == name.replace(" ", "-") else f"{zlib.crc32(name.encode()):08x}"
    return "-".join(filter(None, (prefix, plain, digest)))


def stem_of(report: Report) -> str:
    """Sorts by time, says what it is about, and is unique to its cycle."""
    about: str = report.purpose
    if report.news:
        about = file_name(about, report.news[0].lead.alert.subject)
    return f"{report.as_of.astimezone(report.zone):%Y-%m-%d}-cycle{report.basis.cycle}-{about}"


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a crash, finds either the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise
