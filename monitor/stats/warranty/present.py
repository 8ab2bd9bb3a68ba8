"""The forecast as things stand, with what the sequential rule has found."""

from dataclasses import replace

import numpy as np

from monitor.siblings import Siblings
from monitor.stats.warranty.counts import WarrantyCounts
from monitor.stats.warranty.forecast import Forecast
from monitor.stats.warranty.predictive import Prediction
from monitor.stats.warranty.smooth import SmoothFit, fit_smooth
from monitor.stats.warranty.strain import fit_strain
from monitor.stats.warranty.suspects import Suspect
from monitor.stats.warranty.watch import ClaimWatch

_MOST_SHIFTS = 12


def fit_present(
    counts: WarrantyCounts, watch: ClaimWatch, horizon: int, siblings: Siblings | None = None
) -> SmoothFit | None:
    """Unlike batches keep their ratio, and changed levels go on. None when there is neither."""
    shifts, extra = set(watch.shifts), np.zeros(counts.periods)
    for suspect in watch.suspects:
        if suspect.kind == "part":
            shifts |= {suspect.start, suspect.resolved or suspect.start}
        elif suspect.resolved is None or suspect.ran_out:
            extra += suspect.units * max(suspect.ratio.value - 1, 0.0)
    latest = sorted(shift for shift in shifts if shift > counts.first_observed)[-_MOST_SHIFTS:]
    strain = 1 + extra / np.maximum(counts.sales, 1e-100)
    levels = np.searchsorted(latest, np.arange(counts.periods), side="right")
    if (unlike := fit_strain(counts, levels, strain)) is not None:
        strain *= unlike
    elif not latest and not extra.any():
        return None
    return fit_smooth(counts, horizon, latest, strain=strain, siblings=siblings)


def claims_to_come(future: Forecast, suspect: Suspect, periods: int) -> Prediction:
    """A suspect's unreported claims and those of the coming periods, if it goes on as it has."""
    counts, seen = future.counts, suspect.seen.sum()
    if suspect.kind == "part":
        whole, doubt = future.to_come(periods), 1 / seen
        factor = min(seen / max(counts.claims[suspect.start :].sum(), seen), 1.0)
    else:
        whole = future.to_come(periods, suspect.units / np.maximum(counts.sales, 1e-100))
        factor, doubt = suspect.ratio.value, 1 / seen + suspect.doubt
    return replace(whole, median=whole.median * factor, variance=whole.variance + doubt)
