"""The rule for one asset: when its evidence amounts to an alarm, and when silence ends one."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.memo import Memo
from monitor.stats.common import Floats, Ints, kernel
from monitor.stats.sequential import laws
from monitor.stats.sequential.classmates import YEAR, Loan
from monitor.stats.sequential.likelihood import change_evidence
from monitor.stats.sequential.shifts import Alarm, Shift, Steps, Watch, shifts_among
from monitor.stats.sequential.thresholds import check_settings, thresholds

_FIRST_REACH = 256
"""Gaps that are read ahead. It grows, so that a history with many alarms stays linear in cost."""
_FAINT = 0.1
"""A share of the threshold that is not worth checking on a second clock."""
_NEARLY = 0.99
"""The share of evidence that is enough, but that the asset's own rates do not yet bear out."""
_SILENT_GAPS, _SILENT_HALFWAY_GAPS = 12, 3
_BUNCH_DAYS, _BUNCH_SHARE = 1 / 24, 0.02


def watch_gaps(gaps: ArrayLike, false_alarms: float = 0.02, min_effect: float = 1.0) -> Watch:
    """Replay the rule over the times between the failures of an asset that has no classmates.

    `false_alarms` is the most that the chance may be of independent, identically distributed gaps
    giving a `worse` shift within 100 failures; `better` gets half. A shift is raised only while the
    rates on either side of its likeliest position differ by the factor `min_effect`.
    """
    gaps = np.ascontiguousarray(gaps, dtype=float)
    if gaps.ndim != 1 or not np.all(np.isfinite(gaps) & (gaps > 0)):
        raise ValueError("gaps must be a sequence of positive, finite numbers")
    return watch_asset(Record.alone(gaps), false_alarms, min_effect)


@dataclass(frozen=True)
class Record:
    """An asset's gaps, the days that each lasted, and what its class lends."""

    gaps: Floats
    days: Floats
    open_gap: float
    loan: Loan
    memo: Memo = field(default_factory=Memo)

    @classmethod
    def alone(cls, gaps: Floats) -> "Record":
        """With no class and no calendar."""
        return cls(gaps, np.zeros(len(gaps)), 0.0, Loan.nothing(len(gaps)))

    @property
    def steps(self) -> Steps:
        exposure = np.concatenate([np.zeros(1), np.cumsum(self.gaps)])
        return Steps(np.arange(len(exposure), dtype=float), exposure, 0.0, self.open_gap)

    def evidence(self, places: Ints, earliest: int, limits: Floats, usual: bool) -> Floats:
        """For `worse` and `better` after each gap at `places`, as shares of `limits`."""
        return self.stretch(places, earliest, usual).evidence(limits)

    def stretch(self, places: Ints, earliest: int, usual: bool) -> "_Stretch":
        """The class's rate is a guide only to an asset at its `usual` level."""
        loan, first = self.loan, int(np.searchsorted(places, earliest))
        known = loan.rates[places] * usual, loan.shapes[places], loan.law_weights[places]
        decades = self.days[places] / (10 * YEAR)
        return _Stretch(self.gaps[places], loan.paces[places], decades, known, first)


class _Crossings(NamedTuple):
    found: list[tuple[int, int]]
    """The gaps after which the evidence was enough, each with the side: 0 for `worse`."""
    last_shares: tuple[float, float]


class _Stretch(NamedTuple):
    """All that the evidence rests on. Time without a failure changes none of it."""

    gaps: Floats
    paces: Floats
    decades: Floats
    known: tuple[Floats, Floats, Floats]
    first: int

    def evidence(self, limits: Floats) -> Floats:
        """A change must show on the class's clock, or it is shared, and on the asset's own, or it
        is the classmates'."""

        def on_clock(gaps: Floats) -> Floats:
            found = change_evidence(gaps, self.decades, *self.known, self.first, laws.tables())
            return found / limits

        own = on_clock(self.gaps)
        if own.max() < _FAINT or (self.paces == 1).all():
            return own
        return np.minimum(own, on_clock(self.gaps * self.paces))

    def crossings(self, limits: Floats) -> _Crossings:
        shares = self.evidence(limits)
        found = [(place, side) for place, side in np.argwhere(shares >= 1).tolist()]
        return _Crossings(found, (shares.item(-1, 0), shares.item(-1, 1)))


def watch_asset(record: Record, false_alarms: float, min_effect: float) -> Watch:
    """`false_alarms` is spent over 100 failures or ten years; on one failure, a quarter at most."""
    check_settings(false_alarms, min_effect)
    return _Replay(record, np.exp(thresholds("asset", false_alarms)), min_effect).run()


class _Replay:
    """After an alarm the baseline starts at the change. After a silence, the old one resumes."""

    def __init__(self, record: Record, limits: Floats, min_effect: float) -> None:
        self._record, self._steps = record, record.steps
        self._limits, self._min_effect = limits, min_effect
        self._shares = np.zeros(2)

    def run(self) -> Watch:
        count, none = len(self._record.gaps), np.arange(0)
        alarms: list[Alarm] = []
        silences: dict[int, tuple[int, float]] = {}
        earlier = interrupted = none
        start = earliest = level = 0
        while earliest < count:
            until = silences[earliest][0] if earliest in silences else count
            if alarm := self._next_alarm(earlier, start, earliest, until, usual=level == 0):
                if alarm.worse and (found := _first_silence(self._record, start, alarm)):
                    silences[alarm.seen] = found
                earlier, interrupted = none, np.r_[earlier, start : alarm.change][-_FIRST_REACH:]
            elif until < count:
                alarm = Alarm(worse=False, change=until, seen=until + 1, told=False)
                earlier = interrupted
            else:
                break
            alarms.append(alarm)
            start, earliest = alarm.change, alarm.seen
            level += 1 if alarm.worse else -1
            self._shares = np.zeros(2)
        shifts = shifts_among(self._steps, alarms)
        worse, better = np.minimum(self._shares, _NEARLY).tolist()
        ended = (_ended(shift, silences.get(shift.detected), self._steps) for shift in shifts)
        return Watch(tuple(ended), worse, better)

    def _next_alarm(
        self, earlier: Ints, start: int, earliest: int, until: int, usual: bool
    ) -> Alarm | None:
        end, reach = earliest, _FIRST_REACH
        while end < until:
            end, reach = min(earliest + reach, until), 4 * reach
            places = np.r_[earlier, start:end]
            stretch = self._record.stretch(places, earliest, usual)
            seen = self._record.memo.recall(_Crossings, _Stretch.crossings, stretch, self._limits)
            for place, side in seen.found:
                look = (start, earliest, int(places[place]) + 1)
                if alarm := borne_out(self._steps, side == 0, *look, self._min_effect):
                    return alarm
            self._shares = np.array(seen.last_shares)
        return None


def borne_out(
    steps: Steps, worse: bool, start: int, earliest: int, seen: int, min_effect: float
) -> Alarm | None:
    """The evidence may rest on the class, so the asset's own two rates must also differ."""
    if seen - 1 < max(earliest, start + 1):
        return None
    change = steps.locate(start, seen, Alarm(worse, seen - 1, seen), earliest)[0]
    dispersion = steps.dispersion(start, change, seen)
    before, after = steps.level(start, change, dispersion), steps.level(change, seen, dispersion)
    ratio = after.over(before) if worse else before.over(after)
    return Alarm(worse, change, seen) if ratio.value >= min_effect and ratio.lower > 1 else None


def _first_silence(record: Record, start: int, alarm: Alarm) -> tuple[int, float] | None:
    """The first gap after a `worse` alarm that its level cannot explain, and how far into it."""
    steps, gaps = record.steps, np.append(record.gaps[alarm.change :], record.open_gap)
    counts = np.arange(1, len(gaps))
    means = np.cumsum(gaps[:-1]) / counts
    scatter = np.maximum(np.cumsum(gaps[:-1] ** 2) / counts / means**2 - 1, 1.0)
    limits = np.maximum.reduce(
        [
            _SILENT_GAPS
            * means
            * np.maximum(scatter, steps.dispersion(start, alarm.change, alarm.seen)),
            _SILENT_HALFWAY_GAPS * np.sqrt(means / steps.rate(start, alarm.change)),
            2 * np.maximum.accumulate(gaps[:-1]),
        ]
    )
    found = np.flatnonzero((gaps[1:] > limits) & (alarm.change + counts >= alarm.seen))
    return (alarm.change + int(counts[found[0]]), float(limits[found[0]])) if len(found) else None


def _ended(shift: Shift, silence: tuple[int, float] | None, steps: Steps) -> Shift:
    # A change shows only from the first failure after it, so it may lie a gap further back.
    earliest, latest = shift.change_between
    shift = replace(shift, change_between=(max(earliest - 1, shift.begin), latest))
    if silence is None or (shift.resolved is not None and shift.resolved <= silence[0]):
        return shift
    shift = replace(shift, resolved=silence[0], silence=silence[1])
    if shift.end != silence[0]:
        return shift
    dispersion = steps.dispersion(shift.begin, shift.change, shift.end)
    return replace(shift, after=steps.level(shift.change, shift.end, dispersion, (0, silence[1])))


@kernel
def unbunched(start: float, days: Floats) -> Ints:
    """The places of the failures that are events of their own.

    Orders written within an hour, and within a fiftieth of the usual gap, are one piece of news.
    """
    kept, count = np.zeros(len(days), np.int64), 0
    for place in range(len(days)):
        if count:
            last = days[kept[count - 1]]
            if days[place] - last < min(_BUNCH_DAYS, _BUNCH_SHARE * (last - start) / count):
                continue
        kept[count] = place
        count += 1
    return kept[:count]
