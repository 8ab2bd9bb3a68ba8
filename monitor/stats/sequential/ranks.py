"""The names under which the rule for an asset was first released. It now lives in `asset`."""

import numpy as np

from monitor.stats.common import Floats
from monitor.stats.sequential.asset import Record, watch_gaps

__all__ = ["highest_statistics", "watch_gaps"]


def highest_statistics(gaps: Floats) -> Floats:
    """The highest log statistic for `worse` and for `better`, with nothing to hold it back."""
    evidence = Record.alone(gaps).evidence(np.arange(len(gaps)), 1, np.ones(2), usual=False)
    return np.asarray(np.log(evidence.max(axis=0, initial=1e-300)))
