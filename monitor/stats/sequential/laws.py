"""The laws that an unchanged asset's gaps may follow, tabulated for the asset rule.

A law has a mean gap of one, and one state or two that take turns. Tables have a row for each
state, and are laid out so that a kernel reads a gap's value at every trial rate in one sweep.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from monitor.stats.common import Floats, Ints

STEP = math.log(2) / 3
"""Between the logs of neighbouring trial rates."""
PHASES = 8
"""Entries of a table in each `STEP`."""
LOWEST, COLUMNS = -24.0, 200
"""The log of the shortest gap in a table, and how many steps it spans."""

_STRAY, _STRAY_WIDTH = 0.005, 2.5
"""A share of gaps follow no law, so that a single odd one is never proof of a change."""

_Survival = Callable[[Floats], Floats]


@dataclass(frozen=True)
class _Law:
    weight: float
    """Before anything is known of the asset or its class."""
    states: tuple[_Survival, ...]
    stay: float = 1.0


def _weibull(shape: float) -> _Survival:
    return lambda x: np.exp(-((x * math.gamma(1 + 1 / shape)) ** shape))


def _gamma(shape: float) -> _Survival:
    return lambda x: special.gammaincc(shape, shape * x)


def _lognormal(sigma: float) -> _Survival:
    return lambda x: special.ndtr(-np.log(x) / sigma - sigma / 2)


def _with_early(share: float, length: float, shape: float = 1.0) -> _Survival:
    """Weibull gaps, but a share of repairs fail at random after `length` times the usual gap."""
    mean, usual = 1 - share + share * length, _weibull(shape)
    return lambda x: (1 - share) * usual(x * mean) + share * np.exp(-x * mean / length)


def _switching(ratio: float) -> tuple[_Survival, _Survival]:
    slow = (1 + 1 / ratio) / 2
    return lambda x: np.exp(-x * slow), lambda x: np.exp(-x * slow * ratio)


_LAWS = (
    _Law(4, (_weibull(1.0),)),
    *(_Law(2, (_weibull(shape),)) for shape in (0.65, 0.8, 1.4)),
    *(_Law(1, (_weibull(shape),)) for shape in (0.5, 2.0, 3.0)),
    _Law(1, (_gamma(0.45),)),
    *(_Law(1, (_lognormal(sigma),)) for sigma in (0.7, 1.05, 1.4, 1.9)),
    *(_Law(1, (_with_early(*how),)) for how in ((0.15, 0.025), (0.3, 0.025), (0.25, 0.003))),
    *(_Law(0.5, (_with_early(*how),)) for how in ((0.55, 0.02), (0.4, 0.4, 3.5), (0.2, 0.05, 2.5))),
    # Milder or longer spells look so like a change that only classmates can make them plausible.
    _Law(1.0, _switching(12), stay=0.75),
    _Law(0.1, _switching(7), stay=0.8),
    _Law(0.02, _switching(10), stay=0.92),
    _Law(0.005, _switching(4), stay=0.9),
)

WEIGHTS = np.array([law.weight for law in _LAWS], float) / sum(law.weight for law in _LAWS)


class Tables(NamedTuple):
    density: Floats
    """Of the log gap, by `[whole, phase, state, column]`. Where `whole` is 0 the gap is a first
    one, which was already under way when observation began."""
    survival: Floats
    law: Ints
    """Each state's place in `WEIGHTS`."""
    share: Floats
    """Of its law's gaps."""
    partner: Ints
    leave: Floats
    """The chance that the next gap is of the partner state."""


@cache
def tables() -> Tables:
    logs = LOWEST + STEP / PHASES * np.arange(COLUMNS * PHASES + 1)
    gaps = np.exp(logs)
    whole = np.array([state(gaps) for law in _LAWS for state in law.states])
    beyond = np.cumsum((whole * gaps)[:, ::-1], axis=1)[:, ::-1] - whole * gaps / 2
    lawful = np.array([beyond / beyond[:, :1], whole])
    survival = (1 - _STRAY) * lawful + _STRAY * special.expit(-logs / _STRAY_WIDTH)
    density = -np.gradient(survival, logs, axis=2)
    places = np.arange(PHASES + 1)[:, None] + PHASES * np.arange(COLUMNS)
    sizes = np.array([len(law.states) for law in _LAWS])
    law = np.repeat(np.arange(len(_LAWS)), sizes)
    first = (np.cumsum(sizes) - sizes)[law]
    return Tables(
        np.ascontiguousarray(density[:, :, places].swapaxes(1, 2)),
        np.ascontiguousarray(survival[:, :, places].swapaxes(1, 2)),
        law,
        1 / sizes[law],
        2 * first + sizes[law] - 1 - np.arange(len(law)),
        1 - np.array([each.stay for each in _LAWS])[law],
    )
