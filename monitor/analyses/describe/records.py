"""The `records` result: what the other analyses of a subject rest on.

Curve `cumulative`: x the stamps of the window's start, the incidents (thinned) and its end; y the
incidents so far. Facts `start`, `end` and `unit`; for an asset also `class`, `name`, `retired` and
`silent_since` where it has them. `recent` holds the latest incidents, newest first.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from monitor.analyses.prepare.incidents import RECENT_FAILURES
from monitor.analyses.prepare.packed import PackedHistory, RowTally
from monitor.analyses.rules.silence import silent_since
from monitor.domain.histories import AssetHistory, ClassHistory, Clock, Floats
from monitor.domain.results import Curve, Estimate, NoInterval, RecentFailure, Result
from monitor.domain.units import moment
from monitor.stats.common import strided


def of_asset(history: PackedHistory, timeline: AssetHistory) -> Result:
    facts = {
        "unit": timeline.unit,
        "class": history.class_name,
        "name": history.label,
        "retired": None if timeline.in_service else moment(history.retired or 0).isoformat(),
        "silent_since": since.isoformat() if (since := silent_since(timeline)) else None,
    }
    known = {name: fact for name, fact in facts.items() if fact}
    result = _overview(
        timeline.stamps, timeline.clock, _rows([history.rows]), known, history.recent
    )
    result.notes.extend(history.notes)
    return result


def of_class(group: ClassHistory, histories: Sequence[PackedHistory]) -> Result:
    counts = [_observed("assets", len(histories)), *_rows([each.rows for each in histories])]
    recent = heapq.nlargest(
        RECENT_FAILURES,
        (failure for history in histories for failure in history.recent),
        key=lambda failure: failure.failed_at,
    )
    return _overview(group.incidents[0], group.clock, counts, {"unit": group.unit}, recent)


def of_product(rows: RowTally) -> Result:
    return Result(estimates=_rows([rows]))


def _overview(
    stamps: Floats,
    clock: Clock,
    counts: list[Estimate],
    facts: dict[str, str],
    recent: list[RecentFailure],
) -> Result:
    totals = [_observed("incidents", len(stamps)), _observed("exposure", clock.hours[-1])]
    if clock.hours[-1] == 0:
        return Result(estimates=totals + counts, facts=facts, recent=recent)
    start, end = clock.stamps[[0, -1]].tolist()
    shown = strided(len(stamps), most=200)
    curves = {}
    if len(stamps):
        so_far = np.concatenate([[0], shown + 1, [len(stamps)]]).tolist()
        curves["cumulative"] = Curve([start, *stamps[shown].tolist(), end], so_far)
    window = {"start": moment(start).isoformat(), "end": moment(end).isoformat()}
    return Result(estimates=totals + counts, curves=curves, facts=facts | window, recent=recent)


def _rows(tallies: Sequence[RowTally]) -> list[Estimate]:
    return [
        _observed(f"rows_{outcome}", sum(getattr(tally, outcome) for tally in tallies))
        for outcome in RowTally.__struct_fields__
    ]


def _observed(metric: str, value: float) -> Estimate:
    return Estimate.bare(metric, value, NoInterval.OBSERVED)
