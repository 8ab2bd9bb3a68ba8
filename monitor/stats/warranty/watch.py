"""The sequential rule: has a product, or a sale period, lot or part of it, left its forecast?

One budget for false alarms is shared among the watches that the records allow.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from monitor.siblings import Siblings
from monitor.stats.common import Floats, Ints, NotEstimableError, simulated_table
from monitor.stats.warranty.changes import ClaimChange
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.detail import ClaimDetail
from monitor.stats.warranty.looks import LEAST_PERIODS
from monitor.stats.warranty.predictive import Band
from monitor.stats.warranty.scopes import kinds_watched, watch_scopes
from monitor.stats.warranty.suspects import ScopeKind, Suspect
from monitor.stats.warranty.totals import TotalWatch

THRESHOLDS = Path(__file__).with_name("thresholds.json")
_FOR_TOTALS, _FOR_BATCHES, _FOR_PARTS = 4.0, 5.4, 0.6


@dataclass(frozen=True)
class ClaimWatch:
    changes: tuple[ClaimChange, ...]
    shifts: tuple[int, ...]
    """The periods at which a new level began, returns to an earlier level included."""
    periods: Ints
    """The periods whose totals were judged."""
    expected: Band
    """What was forecast for each of them a period earlier, with its prediction interval."""
    chances: Floats
    """The odds against a change in the totals `[period, (worse, better)]`, and at most 1."""
    evidence: tuple[float, float]
    """The last period's statistics, worse and better, as shares of their thresholds."""
    silent: Ints
    """The periods that were passed over as gaps in the records."""
    suspects: tuple[Suspect, ...] = ()


def watch_claims(
    counts: WarrantyCounts,
    false_alarms: float = 0.02,
    min_effect: float = 1.25,
    *,
    detail: ClaimDetail | None = None,
    siblings: Siblings | None = None,
) -> ClaimWatch:
    """Replay the history. `false_alarms` is the budget for calling an unchanged product, or any
    of its sale periods, lots and parts, worse within 24 periods; better gets half. A ratio below
    `min_effect` is no change. Without `detail`, every claim is taken to be reported at once.
    """
    if not 0.001 <= false_alarms <= 0.2 or not min_effect >= 1:
        raise ValueError("need false_alarms from 0.001 to 0.2 and min_effect of at least 1")
    counts.require_claims()
    detail = detail or ClaimDetail.of(counts)
    for_totals, scope_limits = _limits(counts, detail, false_alarms)
    limits = for_totals, _threshold(table_for("better", counts, detail), false_alarms / 2)
    totals = watch_totals(counts, detail, siblings, limits, min_effect)
    scopes = watch_scopes(counts, detail, scope_limits, min_effect)
    suspects = scopes.suspects
    worse, better = np.clip(np.abs(np.log(totals.chances[-1]) / np.log(limits)), 0.0, 1.0)
    for kind, limit in scope_limits.items():
        worse = max(worse, min(scopes.evidence[kind][-1] / limit, 1.0))
    judged = np.array(list(totals.judged))
    return ClaimWatch(
        changes=tuple(_blamed(change, suspects, min_effect) for change in totals.changes()),
        shifts=totals.shifts,
        periods=judged,
        expected=Band.of(totals.one_period_ahead(), counts.in_cover.sum(axis=1)[judged]),
        chances=totals.chances,
        evidence=(float(worse), float(better)),
        silent=np.array(sorted(totals.silent), np.int64),
        suspects=suspects,
    )


def watch_totals(
    counts: WarrantyCounts,
    detail: ClaimDetail,
    siblings: Siblings | None,
    limits: tuple[float, float],
    min_effect: float,
) -> TotalWatch:
    """The watch on the totals, with given thresholds for the chances; calibration passes zeros."""
    totals = TotalWatch(counts, detail, siblings, min_effect)
    for period in range(counts.periods):
        totals.step(period, limits)
    if not totals.judged:
        raise NotEstimableError(
            f"claims are watched once {LEAST_PERIODS} periods after the first claim give a forecast"
        )
    return totals


def table_for(
    watch: ScopeKind | Literal["worse", "better"], counts: WarrantyCounts, detail: ClaimDetail
) -> str:
    """The name of the thresholds for a kind of scope, or for one side of the totals."""
    if watch in ("worse", "better"):
        return watch if counts.aged.sum() > counts.unaged.sum() else f"{watch}, without ages"
    if watch == "part":
        return "parts"
    # Lots that are just the sale periods make the same mistakes, and add no false alarms.
    both = {"sale period", "lot"} <= set(kinds_watched(detail))
    apart = both and detail.lots is not None and not detail.lots.are_sale_periods
    return "batches of both kinds" if apart else "batches"


def _limits(
    counts: WarrantyCounts, detail: ClaimDetail, false_alarms: float
) -> tuple[float, dict[ScopeKind, float]]:
    """On the totals' chances, and on the log evidence of each kind of scope that can be watched."""
    shares = {
        kind: _FOR_PARTS if kind == "part" else _FOR_BATCHES for kind in kinds_watched(detail)
    }
    batches = any(kind != "part" for kind in shares)
    unit = false_alarms / (_FOR_TOTALS + _FOR_BATCHES * batches + shares.get("part", 0.0))
    return _threshold(table_for("worse", counts, detail), unit * _FOR_TOTALS), {
        kind: -math.log(_threshold(table_for(kind, counts, detail), unit * share))
        for kind, share in shares.items()
    }


def _blamed(change: ClaimChange, suspects: tuple[Suspect, ...], min_effect: float) -> ClaimChange:
    """A rise that is little without the suspects' extra claims is no news of its own."""
    if not change.worse:
        return change
    span = slice(change.start, change.detected + 1)
    found = [suspect for suspect in suspects if suspect.detected <= change.detected]
    # A bad part may be what is wrong with a bad batch, so the two are not added up.
    excess = max(
        sum((each.seen - each.due)[span].sum() for each in found if (each.kind == "part") == parts)
        for parts in (False, True)
    )
    seen, due = change.at_detection
    if excess <= 0 or seen - excess > max(min_effect * due, due + (seen - due) / 3):
        return change
    batches = [each for each in found if each.kind == "sale period"]
    cohorts = tuple(cohort for each in batches for cohort in each.members)
    return replace(change, cohorts=cohorts, explained=True)


def _threshold(watch: str, budget: float) -> float:
    table = simulated_table(THRESHOLDS)
    logs = np.interp(math.log(budget), np.log(table["budgets"]), np.log(table[watch]))
    return math.exp(logs)
