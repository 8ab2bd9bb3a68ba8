"""What a user would otherwise run for each asset: hmmlearn, ruptures and surpyval."""

import logging
import math

import numpy as np
from surpyval.recurrent import CrowAMSAA

from benchmarks.changepoint import ruptures_partition
from benchmarks.msm import hmmlearn_loglik, scattered_starts
from benchmarks.simulated import failure_hours
from benchmarks.timing import cpu_seconds

_SAMPLE = 20


def cpu_seconds_an_asset() -> float:
    """On the fleet's first twenty assets, which have its mix of steady and changing ones."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    histories = [failure_hours(asset, 100)[:-1] for asset in range(_SAMPLE)]

    def script() -> None:
        rng = np.random.default_rng(0)
        for hours in histories:
            gaps = np.diff(hours, prepend=0)
            hmmlearn_loglik(gaps, scattered_starts(gaps, rng))
            ruptures_partition(gaps, 2 * math.log(len(gaps)))
            CrowAMSAA.fit(hours)

    return cpu_seconds(script, repeats=1) / _SAMPLE
