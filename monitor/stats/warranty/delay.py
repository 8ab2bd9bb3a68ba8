"""How late claims are reported, by the chain ladder.

Long delays are missing from the latest periods, so delays cannot simply be counted. But among the
claims known after `k` periods, the share that came in the last of them is free of that bias,
and those shares multiply up to the whole distribution.
"""

from dataclasses import dataclass

import numpy as np

from monitor.stats.common import Floats, Ints
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.detail import ClaimDetail, tabulate

_YEARS_REMEMBERED = 2
_LEAST_SHARE = 0.01
_SETTLED = 0.9


@dataclass(frozen=True)
class Delay:
    """By the periods since a claim's own; the last entry holds for every longer wait."""

    share: Floats
    """Of a period's claims that have been reported."""
    deviation: Floats
    """Of the logarithm of one period's share: its estimate's error, and uneven reporting."""

    def after(self, waits: Ints) -> tuple[Floats, Floats]:
        places = np.minimum(waits, len(self.share) - 1)
        return self.share[places], self.deviation[places]

    @property
    def settled_after(self) -> int:
        """The periods until nine claims in ten are in."""
        return int(np.argmax(self.share >= _SETTLED))


class Reports:
    """What was known of each period's claims at the end of each later one."""

    def __init__(self, counts: WarrantyCounts, detail: ClaimDetail) -> None:
        self._counts, self._timed_from = counts, detail.timed_from
        waits = detail.arrival - detail.period
        self._longest = min(int(waits.max(initial=0)), counts.periods_a_year)
        shape = (counts.periods, int(waits.max(initial=0)) + 1)
        self._known = tabulate(shape, (detail.period, waits), detail.quantity).cumsum(axis=1)
        self._prompt = Delay(np.ones(self._longest + 1), np.zeros(self._longest + 1))

    def known(self, look: int) -> Floats:
        """The claims of periods 0 to `look` that were known at its end."""
        periods = np.arange(look + 1)
        waits = np.minimum(look - periods, self._known.shape[1] - 1)
        return np.asarray(self._known[periods, waits])

    def delay(self, look: int) -> Delay:
        """As it could be learnt at the end of that period."""
        if not self._longest or self._timed_from is None or look < self._timed_from:
            return self._prompt
        first = max(self._timed_from, look + 1 - _YEARS_REMEMBERED * self._counts.periods_a_year)
        waits = np.arange(1, self._longest + 1)
        periods = np.arange(first, look + 1)[:, None] - waits
        known = np.where(periods >= 0, self._known[periods.clip(0), waits], 0.0)
        fresh = known - np.where(periods >= 0, self._known[periods.clip(0), waits - 1], 0.0)
        total = np.maximum(known.sum(axis=0), 1e-9)
        late = np.minimum(fresh.sum(axis=0) / total, total / (total + 0.5))
        scatter = ((fresh - late * known) ** 2 / np.maximum(known, 1e-9)).sum(axis=0)
        uneven = np.maximum(scatter - ((known > 0).sum(axis=0) - 1) * late * (1 - late), 0.0)
        variance = (late * (1 - late) + uneven) / np.maximum(total, 1.0) / (1 - late) ** 2
        return Delay(
            np.append(np.maximum(np.cumprod((1 - late)[::-1])[::-1], _LEAST_SHARE), 1.0),
            np.append(np.minimum(np.cumsum(variance[::-1])[::-1], 1.0) ** 0.5, 0.0),
        )

    def present(self) -> Floats:
        """Each period's share on record now.

        Reports of the unfinished period count as far as they have come, but never as all of it.
        """
        look = self._counts.periods - 1
        delay, waits, known = self.delay(look), np.arange(look, -1, -1), self.known(look)
        share, soon = delay.after(waits)[0], delay.after(waits + 1)[0]
        due = (known * (soon / share - 1)).sum()
        come = min((self._known[:, -1] - known).sum() / due, _SETTLED) if due > 0 else 0.0
        return np.asarray(share + come * (soon - share))
