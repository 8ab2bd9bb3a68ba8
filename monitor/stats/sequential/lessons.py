"""What the gaps of a class, or of a fleet, teach about the law that an asset's gaps follow."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from monitor.memo import Memo, steadied
from monitor.stats.common import Floats, Ints
from monitor.stats.sequential import laws
from monitor.stats.sequential.likelihood import law_evidence
from monitor.stats.sequential.members import Member

_TRUST = 0.7
"""A class's gaps may follow none of the laws exactly, so their log likelihood counts for less."""
_ODD_IN_CLASS, _ODD_IN_FLEET = 0.015, 0.15
"""The chance that an asset's gaps are like none of its teachers'."""
_ASSUMED_TEACHERS, _ROUNDS = 5, 12


class Teacher(NamedTuple):
    """A member's record as it was known at some times, with nothing of what came after them."""

    gaps: Floats
    class_rate: float
    ended: Ints
    """How many of the gaps had, at each time."""
    open_gaps: Floats

    @classmethod
    def of(cls, member: Member, class_rate: float, times: Floats) -> "Teacher":
        ended = np.searchsorted(member.failures, times)
        clock = member.clock_times, member.clock_exposure
        at = np.append(0.0, np.interp(member.failures[: ended[-1]], *clock))
        open_gaps = np.interp(times, *clock) - at[ended]
        rate = steadied(class_rate).item()
        return cls(steadied(at[1:] - at[:-1]), rate, ended, steadied(open_gaps))

    def lesson(self) -> Floats:
        """Each law's log likelihood of the gaps, at each of the times."""
        return law_evidence(self.gaps, self.class_rate, self.ended, self.open_gaps, laws.tables())


def _all_lessons(teachers: Sequence[Teacher]) -> Floats:
    return np.asarray(np.sum([teacher.lesson() for teacher in teachers], axis=0))


class OneLaw:
    """A class's assets are taken to share a law. `teachers` are by their place."""

    def __init__(self, teachers: Mapping[int, Teacher], memo: Memo) -> None:
        self._teachers = teachers
        self._total = memo.recall(np.ndarray, _all_lessons, list(teachers.values()))

    def weights(self, without: int) -> Floats:
        """By time and law."""
        own = self._teachers.get(without)
        others = self._total - (own.lesson() if own else 0.0)
        belief = special.softmax(_TRUST * others + np.log(laws.WEIGHTS), axis=1)
        return np.asarray((1 - _ODD_IN_CLASS) * belief + _ODD_IN_CLASS * laws.WEIGHTS)


class ManyLaws:
    """A fleet holds unlike things, so EM finds the share of its assets that follows each law."""

    def __init__(self, teachers: Mapping[int, Teacher]) -> None:
        logliks = np.array([teacher.lesson() for teacher in teachers.values()])
        heard = logliks.any(axis=2, keepdims=True)
        likelihoods, shares = special.softmax(logliks, axis=2), laws.WEIGHTS
        for _ in range(_ROUNDS):
            votes = likelihoods * shares
            votes *= heard / votes.sum(axis=2, keepdims=True)
            self._total = votes.sum(axis=0) + _ASSUMED_TEACHERS * laws.WEIGHTS
            shares = self._total / self._total.sum(axis=1, keepdims=True)
        self._votes = dict(zip(teachers, votes, strict=True))

    def weights(self, without: int) -> Floats:
        others = self._total - self._votes.get(without, 0.0)
        shares = others / others.sum(axis=1, keepdims=True)
        return np.asarray((1 - _ODD_IN_FLEET) * shares + _ODD_IN_FLEET * laws.WEIGHTS)
