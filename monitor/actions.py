"""Entering and listing the repairs and overhauls whose effect is to be judged."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from monitor.config import Config
from monitor.domain.actions import Verdict, verdicts_of
from monitor.domain.records import Action
from monitor.errors import UsageError
from monitor.store import Connection, Store
from monitor.store.actions import (
    EnteredAction,
    enter_action,
    list_entered,
    mark_removed,
    pulled_actions,
)
from monitor.store.results import latest_of_analysis
from monitor.store.subjects import near_names, subjects_named
from monitor.text.actions import verdict_detail

_FIGURES = Verdict._fields[1:]
_PARTS = {"": "value", "_lower": "lower", "_upper": "upper"}
ACTION_COLUMNS = (
    *("id", "asset", "done_at", "note", "verdict", "verdict_at", "summary"),
    *(figure + suffix for figure in _FIGURES for suffix in _PARTS),
    *("entered_by", "entered_at"),
)


@dataclass(frozen=True)
class ListedAction:
    asset: str
    done_at: datetime
    note: str | None
    entered: EnteredAction | None
    """None for one that came from a feed."""
    verdict: Verdict | None
    """None until a cycle has seen it."""

    def as_row(self, config: Config) -> dict[str, Any]:
        """With the `ACTION_COLUMNS`."""
        row: dict[str, Any] = dict.fromkeys(ACTION_COLUMNS) | {
            "asset": self.asset,
            "done_at": self.done_at,
            "note": self.note,
            "verdict": "not judged",
            "summary": "No cycle has seen it yet, or its asset has no other record.",
        }
        if entered := self.entered:
            row |= {name: getattr(entered, name) for name in ("id", "entered_by", "entered_at")}
        if verdict := self.verdict:
            row["verdict"], row["verdict_at"] = verdict.action.outcome, verdict.action.at
            row["summary"] = verdict_detail(verdict, config.timezone, config.reports.currency)
            for figure, estimate in zip(_FIGURES, verdict[1:], strict=True):
                row |= {figure + end: getattr(estimate, part, None) for end, part in _PARTS.items()}
        return row


def add_action(
    store: Store, asset: str, done_at: datetime, note: str | None = None, who: str | None = None
) -> EnteredAction:
    """Works beside a running daemon. The same action entered twice is kept once."""
    note = (note or "").replace("\0", "").strip() or None
    with store.writing() as db:
        state = next((each for each in subjects_named(db, asset) if each.kind == "asset"), None)
        if state is None:
            near = " or ".join(map(repr, near_names(db, asset)))
            raise UsageError(
                f"there is no asset {asset!r}" + f"; did you mean {near}?" * bool(near)
            )
        action = Action(state.filed_under, done_at.astimezone(UTC), note)
        same = (each for each in list_entered(db, [action.asset]) if each.record == action)
        return next(same, None) or enter_action(db, action, who)


def remove_action(store: Store, action_id: int) -> EnteredAction:
    with store.writing() as db:
        action = next((each for each in list_entered(db) if each.id == action_id), None)
        if action is None:
            raise UsageError(
                f"no entered action has the id {action_id}; 'monitor actions' lists them"
            )
        mark_removed(db, action)
    return action


def list_actions(db: Connection, asset: str | None = None) -> list[ListedAction]:
    """Newest first."""
    judged = {
        (state.filed_under, verdict.action.done_at): (state.name, verdict)
        for state, result in latest_of_analysis(db, "actions", name=asset)
        for verdict in verdicts_of(result)
    }
    tags = [each.filed_under for each in subjects_named(db, asset)] if asset else None
    actions: list[tuple[Action, EnteredAction | None]] = [
        *((entered.record, entered) for entered in list_entered(db, tags)),
        *((action, None) for action in pulled_actions(db, tags)),
    ]
    listed = [
        ListedAction(name, action.done_at, action.note, entered, verdict)
        for action, entered in actions
        for name, verdict in [judged.get((action.asset, action.done_at), (action.asset, None))]
        if asset in (None, name)
    ]
    return sorted(listed, key=lambda each: (-each.done_at.timestamp(), each.asset))
