"""Keeps what people attached to an asset with its records, when those change their name."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import datetime
from difflib import SequenceMatcher
from functools import cache, partial
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from monitor.analyses.prepare.packed import PackedHistory
from monitor.domain.records import Asset, Subject
from monitor.domain.register import Succession
from monitor.domain.units import moment
from monitor.store import Connection, tags
from monitor.store.actions import move_actions
from monitor.store.alerts import add_event, change_alert, list_alerts
from monitor.store.bulk import batched
from monitor.store.cycles import Cycle
from monitor.store.feeds import list_feeds
from monitor.store.histories import load_histories, replace_histories
from monitor.store.mutes import move_mutes
from monitor.store.records import count_records, load_records, unbundled
from monitor.store.subjects import SubjectState
from monitor.text.findings import describe

_MOST = 0.75
"""The share of an asset's failures that must have moved."""
_COMPARED = 50
_BEYOND_CHANCE = 3

_Heir = Callable[[datetime], str]
"""The name that something of this time belongs to."""


def follow_retagged(db: Connection, cycle: Cycle, zone: ZoneInfo) -> None:
    """Before the analysis, while the stored histories still show who had which failures."""
    feed_ids = {feed.id for feed in list_feeds(db) if feed.name == "failures"}
    corrected = tags.corrected_with_attachments(db, cycle.as_of)
    newcomers = cache(partial(_newcomers, db, cycle))
    moves = {}
    for old in corrected:
        had = _failure_times(db, old)
        if new := (
            _by_failures(db, old, had, feed_ids, cycle) if had else _by_entry(db, old, newcomers())
        ):
            moves[old.name] = old, new
    _move(db, [(old, _always(new.name)) for old, new in moves.values()], cycle, zone)
    move_actions(db, {old.name: new.name for old, new in moves.values()})
    # Were the cycle killed now, the histories of two that swapped tags would swap them back.
    replace_histories(db, {each.id: None for pair in moves.values() for each in pair})


def follow_successions(
    db: Connection,
    analysed: Mapping[str, tuple[SubjectState, Succession | None]],
    cycle: Cycle,
    zone: ZoneInfo,
) -> None:
    """After the analysis of some tags: their former holders are due, and keep their own alerts."""
    known = defaultdict(list)
    for former in tags.former_holders(db, analysed):
        known[former.tag].append(former)
    for tag, (state, succession) in analysed.items():
        names = [holder.name for holder in succession.holders[:-1]] if succession else []
        if names or known[tag]:
            tags.mark_former_holders_due(db, tag, names)
        if succession and (names or known[tag]):
            heir = _by_time(succession)
            _move(db, [(each, heir) for each in (state, *known[tag])], cycle, zone)


def _by_failures(
    db: Connection, old: SubjectState, had: set[datetime], feed_ids: set[int], cycle: Cycle
) -> SubjectState | None:
    lost = had - tags.times_of(db, old.filed_under, feed_ids)
    if len(lost) < _MOST * len(had):
        return None
    sought = sorted(lost)[-_COMPARED:]
    found = tags.tags_at(db, sought, feed_ids)
    enough = [tag for tag, times in found.items() if len(times) >= _MOST * len(sought)]
    is_gone = not count_records(db, [old.filed_under])
    likeness = {}
    for new in tags.due_assets(db, enough, cycle.as_of):
        before, now = _failure_times(db, new), tags.times_of(db, new.name, feed_ids)
        gained = len(found[new.name] - before)
        # Failures that join another asset's own were booked wrongly, unless the two are now one.
        joined = len(before & now) > (1 - _MOST) * len(before)
        if gained >= _MOST * len(sought) and (not joined or (is_gone and gained >= _BEYOND_CHANCE)):
            spelling = SequenceMatcher(None, old.name, new.name).ratio()
            likeness[gained, -len(now - before - lost), spelling, new.name] = new
    return likeness[max(likeness)] if likeness else None


def _by_entry(
    db: Connection, old: SubjectState, newcomers: list[tuple[SubjectState, Asset]]
) -> SubjectState | None:
    """An asset that never failed is known only by what the register said of it."""
    body = load_histories(db, [old.id]).get(old.id)
    if body is None or count_records(db, [old.filed_under]):
        return None
    in_service = PackedHistory.unpacked(body).in_service
    alike = [
        (new, entry)
        for new, entry in newcomers
        if (entry.name, entry.in_service) == (old.label, in_service)
    ]
    prefixed = [new for new, _ in alike if new.name.endswith(old.name)]
    classmates = [new for new, entry in alike if entry.asset_class in (old.class_name, None)]
    found = prefixed or (classmates if old.label or in_service else [])
    return found[0] if len(found) == 1 else None


def _newcomers(db: Connection, cycle: Cycle) -> list[tuple[SubjectState, Asset]]:
    feed_ids = {feed.id for feed in list_feeds(db) if feed.name == "assets"}
    found = []
    for states in batched(tags.new_assets(db, cycle.as_of), 1000):
        rows = load_records(db, [state.name for state in states], feed_ids)
        found += [
            (state, msgspec.json.decode(unbundled(rows[state.name])[0].body, type=Asset))
            for state in states
            if rows[state.name]
        ]
    return found


def _failure_times(db: Connection, asset: SubjectState) -> set[datetime]:
    """As they were at its last analysis."""
    body = load_histories(db, [asset.id]).get(asset.id)
    if body is None:
        return set()
    history = PackedHistory.unpacked(body)
    stamps = np.frombuffer(history.stamps, "<f8")[bool(history.first_within) :]
    return {*map(moment, stamps), *(failure.failed_at for failure in history.recent)}


def _always(name: str) -> _Heir:
    return lambda _: name


def _by_time(succession: Succession) -> _Heir:
    return lambda at: succession.holder_at(at).name


def _move(
    db: Connection, moves: list[tuple[SubjectState, _Heir]], cycle: Cycle, zone: ZoneInfo
) -> None:
    # All are read before any is moved, since one asset's new name may be another's old one.
    attached = [
        (alert, old, heir(alert.changed_at))
        for old, heir in moves
        for alert in list_alerts(db, subject_kind="asset", subject=old.name)
    ]
    move_mutes(db, {old.name: heir for old, heir in moves})
    for alert, old, name in attached:
        if name != old.name and alert.signal:
            summary = describe(Subject("asset", name), old.label, alert.signal, zone)
            moved = change_alert(db, alert, subject=name, summary=summary)
            add_event(db, "moved", cycle.as_of, moved, f"It followed its records from {old.name}.")
