"""One reading of one feed: what the readers give and the pull consumes."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.domain.records import Record, Unusable

_MOST_SENTENCES = 20


@dataclass
class Scan:
    """`rows` streams once. The fields from `mark` on are final when it is exhausted."""

    rows: Iterator[Record | Unusable]
    whole: bool = True
    """Every row of the feed is given, so one that is missing was deleted."""
    fingerprint: str | None = None
    """A digest of the files' bytes, known before any row is read. None for a database."""

    mark: str | None = None
    """Where the next scan may resume; None when the feed must always be read whole."""
    filtered: int = 0
    """Rows that the settings leave out, and rows that a later file repeats."""
    last_rows: list[Record | Unusable] = field(default_factory=list)
    """Each file's last row. When one goes missing, the file may be only half written."""
    cut_short: str | None = None
    """Why a file looks half written. Its rows are taken, but nothing is deleted."""
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    """What was inferred from the data with good reason, such as the order of day and month."""
    columns: dict[str, str] = field(default_factory=dict)
    """The feed's columns that were found, each with its heading in the source."""

    def warn(self, sentence: str) -> None:
        _add_once(self.warnings, sentence)

    def assume(self, sentence: str) -> None:
        _add_once(self.assumptions, sentence)


def _add_once(sentences: list[str], sentence: str) -> None:
    if sentence not in sentences and len(sentences) < _MOST_SENTENCES:
        sentences.append(sentence)
