"""What the gaps of a class, or of a fleet, teach about the law that an asset's gaps follow."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from monitor.stats.common import Floats
from monitor.stats.sequential import laws
from monitor.stats.sequential.likelihood import law_evidence
from monitor.stats.sequential.members import Member

_TRUST = 0.7
"""A class's gaps may follow none of the laws exactly, so their log likelihood counts for less."""
_ODD_IN_CLASS, _ODD_IN_FLEET = 0.015, 0.15
"""The chance that an asset's gaps are like none of its teachers'."""
_ASSUMED_TEACHERS, _ROUNDS = 5, 12


def lesson_of(member: Member, class_rate: float, times: Floats) -> Floats:
    """Each law's log likelihood of the member's gaps, as known at each of `times`."""
    at = np.r_[0.0, np.interp(member.failures, member.clock_times, member.clock_exposure)]
    ended = np.searchsorted(member.failures, times)
    open_gaps = np.interp(times, member.clock_times, member.clock_exposure) - at[ended]
    return law_evidence(np.diff(at), class_rate, ended, open_gaps, laws.tables())


class OneLaw:
    """A class's assets are taken to share a law. `lessons` are by their teacher's place."""

    def __init__(self, lessons: Mapping[int, Floats]) -> None:
        self._lessons, self._total = lessons, np.sum(list(lessons.values()), axis=0)

    def weights(self, without: int) -> Floats:
        """By time and law."""
        others = self._total - self._lessons.get(without, 0.0)
        belief = special.softmax(_TRUST * others + np.log(laws.WEIGHTS), axis=1)
        return np.asarray((1 - _ODD_IN_CLASS) * belief + _ODD_IN_CLASS * laws.WEIGHTS)


class ManyLaws:
    """A fleet holds unlike things, so EM finds the share of its assets that follows each law."""

    def __init__(self, lessons: Mapping[int, Floats]) -> None:
        logliks = np.array(list(lessons.values()))
        heard = logliks.any(axis=2, keepdims=True)
        likelihoods, shares = special.softmax(logliks, axis=2), laws.WEIGHTS
        for _ in range(_ROUNDS):
            votes = likelihoods * shares
            votes *= heard / votes.sum(axis=2, keepdims=True)
            self._total = votes.sum(axis=0) + _ASSUMED_TEACHERS * laws.WEIGHTS
            shares = self._total / self._total.sum(axis=1, keepdims=True)
        self._votes = dict(zip(lessons, votes, strict=True))

    def weights(self, without: int) -> Floats:
        others = self._total - self._votes.get(without, 0.0)
        shares = others / others.sum(axis=1, keepdims=True)
        return np.asarray((1 - _ODD_IN_FLEET) * shares + _ODD_IN_FLEET * laws.WEIGHTS)
