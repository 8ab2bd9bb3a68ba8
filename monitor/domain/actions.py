"""What was done to an asset, and whether it worked: the facts of an `actions` result."""

from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct, convert

from monitor.domain.results import Estimate, Result

Outcome = Literal["worked", "did not work", "too early", "cannot be told"]


class Judged(Struct, frozen=True, omit_defaults=True):
    key: str
    """Of its estimates."""
    done_at: datetime
    outcome: Outcome
    note: str | None = None
    at: datetime | None = None
    """When the verdict was reached; while it is too early, about when it will be."""
    reason: str | None = None
    """Why it cannot be told."""


class Verdict(NamedTuple):
    action: Judged
    ratio: Estimate | None = None
    failures_saved: Estimate | None = None
    downtime_saved: Estimate | None = None
    cost_saved: Estimate | None = None

    @property
    def is_reached(self) -> bool:
        return self.action.outcome in ("worked", "did not work")


def verdicts_of(result: Result) -> list[Verdict]:
    """Oldest first."""
    return [
        Verdict(action, *(result.get(metric, action.key) for metric in Verdict._fields[1:]))
        for action in convert(result.facts.get("actions", []), list[Judged])
    ]
