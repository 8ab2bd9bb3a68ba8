"""`rate` signals: the assets that fail far more often than their class's prior allows."""

from collections import Counter
from functools import cached_property

import numpy as np

from monitor.analyses.rules.class_past import ClassPast
from monitor.analyses.rules.ending import as_they_stand
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Estimate, NoInterval, Signal
from monitor.domain.units import moment
from monitor.stats.prior import Prior, Spell, gap_scatter
from monitor.stats.prior.bad_actor import Yardstick, scan_against

__all__ = ["BadActors"]


class BadActors:
    """Watches the members of one class; what they share is worked out once."""

    def __init__(self, group: ClassHistory, settings: Settings) -> None:
        self._fleet, self._rules = group, settings.alerts
        self._past = ClassPast(group, settings)
        scatters = [gap_scatter(member.hours) for member in group.failed]
        self._scatter = sum(scatter for scatter, _ in scatters)
        self._freedom = sum(freedom for _, freedom in scatters)

    def watch(self, place: int, prior: Prior) -> tuple[list[Signal], Estimate]:
        """The signals of the member at this place, and its `evidence[worse]` against `prior`."""
        member, rules = self._fleet.members[place], self._rules
        scatter, freedom = gap_scatter(member.hours)
        today = Yardstick(
            len(member.hours), prior, (self._scatter - scatter, self._freedom - freedom)
        )
        yardsticks = [*self._past.yardsticks(place), today]
        scan = scan_against(
            member.hours, member.exposure, yardsticks, rules.false_alarms, rules.min_effect
        )
        signals = [self._signal(member, s, prior) for s in scan.spells if not s.borderline]
        evidence = Estimate.bare("evidence", scan.evidence, NoInterval.STATISTIC, "worse")
        return as_they_stand(signals, [member]), evidence

    def _signal(self, member: AssetHistory, spell: Spell, prior: Prior) -> Signal:
        usual = prior.rates.interval()
        began = float(member.clock.stamp_at(spell.began)) if spell.began else member.start
        ended = None if spell.ended is None else float(member.clock.stamp_at(spell.ended))
        return Signal(
            kind="rate",
            direction="worse",
            changed_at=moment(began),
            detected_at=moment(member.stamps[np.searchsorted(member.hours, spell.detected)]),
            before=usual,
            after=spell.rate,
            unit=member.unit,
            failures=spell.failures,
            resolved_at=None if ended is None else moment(ended),
            modes=self._modes_in_excess(member, spell, usual.value),
        )

    def _modes_in_excess(self, member: AssetHistory, spell: Spell, usual: float) -> tuple[str, ...]:
        """Up to three modes with clearly more failures than the classmates' mix would give."""
        first = int(np.searchsorted(member.hours, spell.began, "right"))
        seen, own = _modes(member, slice(first, first + spell.failures)), _modes(member)
        others = max(self._class_modes.total() - own.total(), 1)
        expected_in_all = usual * spell.failures / spell.rate.value
        excess = {}
        for mode, count in seen.items():
            expected = expected_in_all * (self._class_modes[mode] - own[mode]) / others
            if mode and count - expected > 2 * (expected + 1) ** 0.5:
                excess[mode] = count - expected
        return tuple(sorted(excess, key=lambda mode: (-excess[mode], mode))[:3])

    @cached_property
    def _class_modes(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for member in self._fleet.members:
            if len(member.hours):
                counts.update(_modes(member))
        return counts


def _modes(member: AssetHistory, part: slice = slice(None)) -> Counter[str]:
    counts = np.bincount(member.mode_codes[part], minlength=len(member.mode_names))
    return Counter(dict(zip(member.mode_names, counts.tolist(), strict=True)))
