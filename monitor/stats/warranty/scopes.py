"""Runs the watches on sale periods, lots and parts together, and blames each excess only once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.warranty.batches import Batches, BatchWatch
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.detail import UNKNOWN, ClaimDetail
from monitor.stats.warranty.parts import PartWatch
from monitor.stats.warranty.suspects import ScopeKind, Suspect, is_back

_SAME_UNITS = 0.25
"""A lot and a sale period may be one fault when this share of either's units is in both."""
_LOT_FAVOURED = 0.5
"""In log evidence. Where they are the same units, the lot is the more useful name."""


@dataclass(frozen=True)
class Scopes:
    suspects: tuple[Suspect, ...]
    evidence: dict[ScopeKind, Floats]
    """The greatest log evidence of each kind, at each look."""


def kinds_watched(detail: ClaimDetail) -> list[ScopeKind]:
    known: dict[ScopeKind, bool] = {
        "sale period": bool((detail.cohort != UNKNOWN).any()),
        "lot": detail.lots is not None and bool((detail.lot != UNKNOWN).any()),
        "part": bool((detail.part != UNKNOWN).any()),
    }
    return [kind for kind, is_known in known.items() if is_known]


def watch_scopes(
    counts: WarrantyCounts,
    detail: ClaimDetail,
    limits: Mapping[ScopeKind, float],
    min_effect: float,
) -> Scopes:
    """Replay the history, for the kinds that have a limit on their log evidence."""
    watches: dict[ScopeKind, BatchWatch] = {}
    if "sale period" in limits:
        watches["sale period"] = BatchWatch(counts, Batches.of_sale_periods(counts, detail))
    if "lot" in limits and detail.lots:
        watches["lot"] = BatchWatch(counts, Batches.of_lots(counts, detail, detail.lots))
    parts = PartWatch(counts, detail) if "part" in limits else None
    blame = _Blame(watches)
    evidence = {kind: np.full(counts.periods, -np.inf) for kind in limits}
    for period in range(counts.periods):
        passed = []
        for kind, watch in watches.items():
            watch.step(period)
            against = watch.evidence(min_effect)
            evidence[kind][period] = against.max()
            passed += [(kind, batch) for batch in np.flatnonzero(against > limits[kind]).tolist()]
        for kind, batch in sorted(passed, key=blame.support, reverse=True):
            blame.add((kind, batch), period)
        blame.review(period)
        if parts:
            evidence["part"][period] = parts.step(period, limits["part"], min_effect)
    suspects = blame.suspects + (parts.suspects if parts else [])
    return Scopes(tuple(sorted(suspects, key=lambda suspect: suspect.detected)), evidence)


_Batch = tuple[ScopeKind, int]


class _Blame:
    """The bad batches so far. A bad lot makes its sale period look bad, and the other way round."""

    def __init__(self, watches: dict[ScopeKind, BatchWatch]) -> None:
        self._watches = watches
        self.suspects: list[Suspect] = []

    def support(self, batch: _Batch) -> float:
        kind, number = batch
        return float(self._watches[kind].support[number]) + _LOT_FAVOURED * (kind == "lot")

    def add(self, batch: _Batch, period: int) -> None:
        kind, number = batch
        self._watches[kind].set_aside(number)
        for place, suspect in enumerate(self.suspects):
            if any(batch in (member, *self._sharing_units(member)) for member in _each(suspect)):
                return
            beside = suspect.members[0] - 1, suspect.members[-1] + 1
            if kind == suspect.kind == "sale period" and number in beside and not suspect.resolved:
                members = tuple(sorted((*suspect.members, number)))
                self.suspects[place] = replace(suspect, members=members)
                return
        self.suspects.append(Suspect.just_found(kind, number, period, period))

    def review(self, period: int) -> None:
        """Bring the open suspects up to date. More claims may show that a name was not the best."""
        for place, suspect in enumerate(self.suspects):
            if suspect.resolved is not None:
                continue
            kind, members = self._best_name(suspect)
            watch, columns = self._watches[kind], list(members)
            seen, due = watch.seen[:, columns].sum(axis=1), watch.due[:, columns].sum(axis=1)
            over = is_back(seen[: period + 1], due[: period + 1], suspect.detected)
            ran_out = not watch.in_cover[columns].any()
            self.suspects[place] = Suspect(
                kind=kind,
                members=members,
                start=int(np.argmax(watch.units(members) > 0)),
                detected=suspect.detected,
                units=watch.units(members),
                seen=seen,
                due=due,
                doubt=watch.doubt(members),
                resolved=period if over or ran_out else None,
                ran_out=ran_out,
            )

    def _best_name(self, suspect: Suspect) -> tuple[ScopeKind, tuple[int, ...]]:
        if len(suspect.members) > 1:
            return suspect.kind, suspect.members
        (own,) = _each(suspect)
        taken = {batch for other in self.suspects for batch in _each(other)}
        rivals = [batch for batch in self._sharing_units(own) if batch not in taken]
        kind, number = max([own, *rivals], key=self.support)
        self._watches[kind].set_aside(number)
        return kind, (number,)

    def _sharing_units(self, batch: _Batch) -> list[_Batch]:
        if len(self._watches) < 2:
            return []
        kind, number = batch
        lots = self._watches["lot"].batches
        own, other = (lots.batch, lots.cohort) if kind == "lot" else (lots.cohort, lots.batch)
        units, others = lots.units[own == number], other[own == number]
        whole = np.bincount(other, lots.units)[others]
        close = units >= _SAME_UNITS * np.minimum(units.sum(), whole)
        return [
            ("sale period" if kind == "lot" else "lot", each) for each in others[close].tolist()
        ]


def _each(suspect: Suspect) -> list[_Batch]:
    return [(suspect.kind, number) for number in suspect.members]
