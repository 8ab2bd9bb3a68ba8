"""What the watches on sale periods, lots and parts find, and the arithmetic that they share."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.interval import Interval
from monitor.stats.common import Z95, Floats

ScopeKind = Literal["sale period", "lot", "part"]

_BACK_WITHIN = 6
_BACK_EVIDENCE = 6.0


@dataclass(frozen=True)
class Suspect:
    """Some of a product's units, or one of its parts, with more claims than the rest explain."""

    kind: ScopeKind
    members: tuple[int, ...]
    """The number of the lot or part, or of each sale period in an unbroken run."""
    start: int
    detected: int
    units: Floats
    """Those affected, by period of sale."""
    seen: Floats
    due: Floats
    """Its claims by the period in which they became known, and what history gives instead."""
    doubt: float
    """The variance of the logarithm of all that was due."""
    resolved: int | None = None
    ran_out: bool = False
    """It was resolved because its units left cover, not because their claims fell back."""

    @classmethod
    def just_found(cls, kind: ScopeKind, member: int, start: int, detected: int) -> "Suspect":
        """One that is still to be measured."""
        nothing = np.zeros(0)
        return cls(kind, (member,), start, detected, nothing, nothing, nothing, 0.0)

    @property
    def usual_claims(self) -> float:
        return max(float(self.due.sum()), 0.5)

    @property
    def ratio(self) -> Interval:
        """Its claims over those that were due."""
        seen = max(float(self.seen.sum()), 0.5)
        value = seen / self.usual_claims
        margin = float(np.exp(Z95 * np.sqrt(1 / seen + self.doubt)))
        return Interval(value, value / margin, value * margin)


def is_back(seen: Floats, due: Floats, detected: int) -> bool:
    """Whether the last periods, all after the detection, look far more like history than like
    the claims before them.
    """
    since = max(len(seen) - _BACK_WITHIN, detected + 1)
    # What raised an alert was probably high by chance too, so its ratio is taken on the low side.
    before = seen[:since].sum()
    ratio = max((before - before**0.5) / max(due[:since].sum(), 0.5), 1.0)
    claims, expected = seen[since:][::-1].cumsum(), due[since:][::-1].cumsum()
    evidence = expected * (ratio - 1) - claims * np.log(ratio)
    return bool(((evidence > _BACK_EVIDENCE) & (claims < expected * ratio ** (1 / 3)))[1:].any())
