"""Results in the form of their rows. The workers do this, since only the daemon can write."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec

from monitor.domain.analyses import ANALYSES, CONCERN
from monitor.domain.results import Estimate, Result, Status
from monitor.domain.watch_list import EXPECTED, OUTLOOK
from monitor.store.details import Details, compressed
from monitor.store.tables import RUN_WIDTH

DEEPEST = 40
"""The most ancestors that have to be read for the details of one run."""

_CONCERN = {each.analysis: each for each in CONCERN}

_Names = tuple[tuple[str, str, str | None, bool, bool], ...]
"""Each estimate's metric, key and note, and whether it has a lower and an upper bound."""


class Newest(NamedTuple):
    """A subject's newest result of one analysis, which the next is compressed against."""

    analysis: str
    run_id: int
    depth: int
    status: Status
    signals: str | None
    detail: str | None
    memo: str | None


class Encoded(NamedTuple):
    result: Result
    details: Details


class Layout(NamedTuple):
    id: int
    rows: bytes
    """Those of `layouts`, each followed by those of its shape. Few are new, and ever decoded."""


class Part(NamedTuple):
    layout: Layout
    numbers: list[float]


class PackedRun(NamedTuple):
    subject_id: int
    input_digest: str
    parent_id: int | None
    depth: int
    details: bytes | None
    parts: list[Part]
    newest: list[tuple[object, ...]]
    """Each result's analysis, status, concern, signals, detail and memo."""
    outlook: tuple[object, ...] | None
    """Whether the subject is absent, and what it is expected to lose in each of `MEASURES`."""


def pack_run(
    subject_id: int,
    input_digest: str,
    found: Mapping[str, Encoded],
    memos: Mapping[str, str | None],
    before: Sequence[Newest],
) -> PackedRun | None:
    """An optional analysis is stored as skipped only where that supersedes something."""
    standing = {each.analysis for each in before if each.status != "skipped"}
    kept = {
        name: each
        for name, each in found.items()
        if each.result.status != "skipped" or not ANALYSES[name].optional or name in standing
    }
    if not kept:
        return None
    replaced = [each for each in before if each.analysis in kept]
    if len({each.run_id for each in replaced}) != 1 or replaced[0].depth >= DEEPEST:
        replaced = []
    inherited = {each.analysis: Details(each.signals, each.detail) for each in replaced}
    details = compressed({name: each.details for name, each in kept.items()}, inherited)
    parent = replaced[0] if replaced and details else None
    results = {name: each.result for name, each in kept.items()}
    return PackedRun(
        subject_id,
        input_digest,
        parent.run_id if parent else None,
        parent.depth + 1 if parent else 0,
        details,
        list(_parts(results)),
        [(name, r.status, _concern(name, r), *d, memos.get(name)) for name, (r, d) in kept.items()],
        _outlook(results[OUTLOOK]) if OUTLOOK in results else None,
    )


def _concern(analysis: str, result: Result) -> float | None:
    return _value(result, *_CONCERN[analysis][1:]) if analysis in _CONCERN else None


def _outlook(result: Result) -> tuple[object, ...]:
    return result.status == "skipped", *(_value(result, *each[1:]) for each in EXPECTED.values())


def _value(result: Result, metric: str, key: str) -> float | None:
    estimate = result.get(metric, key)
    return estimate.value if estimate else None


def _parts(results: Mapping[str, Result]) -> Iterator[Part]:
    entries: list[tuple[int, str, Status, str | None, int, _Names, int]] = []
    numbers: list[float] = []
    for place, (analysis, result) in enumerate(results.items()):
        for position, names, more in _pieces(result.estimates):
            if len(numbers) + len(more) > RUN_WIDTH:
                yield Part(_layout(tuple(entries)), numbers)
                entries, numbers = [], []
            entries.append(
                (place, analysis, result.status, result.reason, position, names, len(numbers))
            )
            numbers += more
    yield Part(_layout(tuple(entries)), numbers)


def _pieces(estimates: Sequence[Estimate]) -> Iterator[tuple[int, _Names, list[float]]]:
    """As many as fit into one row, with the position of the first."""
    first = 0
    names: list[tuple[str, str, str | None, bool, bool]] = []
    numbers: list[float] = []
    for position, each in enumerate(estimates):
        own = [float(n) for n in (each.value, each.lower, each.upper) if n is not None]
        if len(numbers) + len(own) > RUN_WIDTH:
            yield first, tuple(names), numbers
            first, names, numbers = position, [], []
        bounds = each.lower is not None, each.upper is not None
        names.append((each.metric, each.key, each.note, *bounds))
        numbers += own
    yield first, tuple(names), numbers


@lru_cache(maxsize=256)
def _layout(entries: tuple[tuple[int, str, Status, str | None, int, _Names, int], ...]) -> Layout:
    rows = []
    for place, analysis, status, reason, first, names, start in entries:
        shape, at = [], 0
        for position, (metric, key, note, has_lower, has_upper) in enumerate(names, first):
            last = at + has_lower + has_upper
            bounds = at + 1 if has_lower else None, last if has_upper else None
            shape.append((position, analysis, metric, key, note, at, *bounds))
            at = last + 1
        shape_id = _digest(msgspec.msgpack.encode(shape))
        rows.append((place, analysis, status, reason, first == 0, shape_id, start, shape))
    encoded = msgspec.msgpack.encode(rows)
    return Layout(_digest(encoded), encoded)


def _digest(content: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), signed=True)
