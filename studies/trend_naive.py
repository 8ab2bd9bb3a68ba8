"""The rules that the trend rule replaces, each applied after every failure from the tenth."""

import numpy as np
from scipy import special

from monitor.stats.common import Floats

FIRST_LOOK = 10
_RATIOS = np.array([2.0, 3.0, 5.0])[:, None, None]


def laplace(gaps: Floats) -> int | None:
    """The failure at which Laplace's test at 5% first finds a trend, either way."""
    times = np.cumsum(gaps)
    earlier = np.arange(1, len(gaps))
    scores = (np.cumsum(times)[:-1] / times[1:] - earlier / 2) / np.sqrt(earlier / 12)
    return _first(np.r_[False, np.abs(scores) > special.ndtri(0.975)])


def exponential_roberts(gaps: Floats) -> int | None:
    """Shiryaev-Roberts for a rise, on the scale-free exponential likelihood. Its threshold gives
    2% false alarms when gaps are exponential."""
    times, seen = np.cumsum(gaps), np.arange(1, len(gaps) + 1)
    since = seen[:, None] - seen
    share = np.maximum(1 - times / times[:, None], 0.0)
    logs = since * np.log(_RATIOS) - seen[:, None] * np.log1p((_RATIOS - 1) * share)
    return _first((np.exp(logs).mean(axis=0) * (since > 0)).sum(axis=1) >= 1925)


def _first(alarmed: np.ndarray) -> int | None:
    places = np.flatnonzero(alarmed[FIRST_LOOK - 1 :])
    return int(places[0]) + FIRST_LOOK if len(places) else None
