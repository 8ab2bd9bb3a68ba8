import numpy as np
import pytest

from monitor.stats.common import NotEstimableError
from monitor.stats.mcf import mean_cumulative
from monitor.stats.recurrences import Recurrences


def plain_mcf(histories, starts, ends, ages):
    """Lawless and Nadeau's sums over a full table of systems and ages."""
    failures = np.array([(history[:, None] == ages).sum(0) for history in histories])
    watched = (starts[:, None] < ages) & (ages <= ends[:, None])
    jumps = failures.sum(0) / watched.sum(0)
    residuals = np.cumsum(watched * (failures - jumps) / watched.sum(0), axis=1)
    return jumps.cumsum(), np.sqrt((residuals**2).sum(0))


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_the_plain_sums_with_ties_entries_and_exits(seed):
    rng = np.random.default_rng(seed)
    starts = np.append(np.zeros(6), rng.integers(0, 15, 20))
    ends = np.append(np.full(6, 30.0), starts[6:] + rng.integers(1, 15, 20))
    histories = [
        rng.integers(start + 1, end + 1, rng.poisson(3))
        for start, end in zip(starts, ends, strict=True)
    ]
    mcf = mean_cumulative(Recurrences.several(histories, ends, starts))
    mean, error = plain_mcf(histories, starts, ends, mcf.ages)
    assert mcf.mean == pytest.approx(mean)
    assert mcf.standard_error == pytest.approx(error)


@pytest.mark.parametrize("systems", [1, 2, 40])
def test_identical_systems_do_not_give_a_band_of_no_width(systems):
    mcf = mean_cumulative(Recurrences.several([[1, 2, 3]] * systems, 4))
    assert mcf.mean == pytest.approx([1, 2, 3])
    assert np.all(mcf.upper > mcf.mean + 1.96 * np.sqrt(mcf.mean / systems))


def test_no_failures():
    with pytest.raises(NotEstimableError, match="no failures"):
        mean_cumulative(Recurrences.several([[], []], 4))
