"""One reading of one feed: what the readers give and the pull consumes."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.domain.records import Flaw, Record, Unusable

_MOST_SENTENCES = 20
_MOST_REASONS = 5


class Reasons:
    """Counts flaws by their kind, and keeps an example of each."""

    def __init__(self) -> None:
        self._counts: Counter[Flaw] = Counter()
        self._examples: dict[Flaw, str] = {}

    def add(self, flaw: Flaw, place: str | None = None) -> None:
        kind = flaw._replace(value="")
        self._counts[kind] += 1
        self._examples.setdefault(kind, f"{flaw} ({place})" if place else str(flaw))

    def sentences(self) -> list[str]:
        return [
            self._examples[kind] + (f"; {count:,} rows like it" if count > 1 else "")
            for kind, count in self._counts.most_common(_MOST_REASONS)
        ]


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
    lost: Reasons = field(default_factory=Reasons)
    """Values that could not be read, in rows that are used without them."""

    def finish(self) -> None:
        for sentence in self.lost.sentences():
            self.warn(f"a value is left out, and its row kept: {sentence}")

    def warn(self, sentence: str) -> None:
        _add_once(self.warnings, sentence)

    def assume(self, sentence: str) -> None:
        _add_once(self.assumptions, sentence)


def _add_once(sentences: list[str], sentence: str) -> None:
    if sentence not in sentences and len(sentences) < _MOST_SENTENCES:
        sentences.append(sentence)
