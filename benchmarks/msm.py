"""The two-state fit against hmmlearn, and what the two state analyses cost an asset."""

import logging

import numpy as np
from hmmlearn.base import BaseHMM

from benchmarks.timing import Row, cpu_seconds
from monitor.analyses.describe import msm
from monitor.analyses.rules import state_watch
from monitor.config.analysis import Settings
from monitor.stats.msm import SwitchingModel, fit_states
from tests.support.data import timeline_of

TOLERANCE = 1e-6
HISTORIES = 5


class ExponentialHMM(BaseHMM):
    """hmmlearn's own EM and compiled recursions, with an exponential emission."""

    def _get_n_fit_scalars_per_param(self):
        states = self.n_components
        return {"s": states - 1, "t": states * (states - 1), "r": states}

    def _compute_log_likelihood(self, gaps):
        return np.log(self.rates_) - gaps * self.rates_

    def _initialize_sufficient_statistics(self):
        return super()._initialize_sufficient_statistics() | {"failures": 0.0, "exposure": 0.0}

    def _accumulate_sufficient_statistics(self, stats, gaps, lattice, posteriors, *lattices):
        super()._accumulate_sufficient_statistics(stats, gaps, lattice, posteriors, *lattices)
        stats["failures"] += posteriors.sum(axis=0)
        stats["exposure"] += gaps[:, 0] @ posteriors

    def _do_mstep(self, stats):
        super()._do_mstep(stats)
        self.rates_ = stats["failures"] / stats["exposure"]


def hmmlearn_loglik(gaps, starts, tolerance=TOLERANCE):
    """The best log-likelihood from these starts. Scaling is the faster of its two recursions."""
    logliks = []
    for start in starts:
        model = ExponentialHMM(
            start.states,
            n_iter=5000,
            tol=tolerance,
            params="str",
            init_params="",
            implementation="scaling",
        )
        model.startprob_, model.transmat_ = start.initial, start.transitions
        model.rates_ = start.rates
        logliks.append(model.fit(gaps[:, None]).score(gaps[:, None]))
    return max(logliks)


def scattered_starts(gaps, rng, count=12):
    return [
        SwitchingModel.with_stays(
            np.exp(rng.normal(size=2)) / gaps.mean(), rng.uniform(0.05, 0.95, 2), [0.5, 0.5]
        )
        for _ in range(count)
    ]


def _against_hmmlearn(rng, name, model):
    histories = [model.simulate(100, rng)[0] for _ in range(HISTORIES)]
    cases = [(gaps, scattered_starts(gaps, rng)) for gaps in histories]
    logliks = {}

    def ours():
        fits = [fit_states(gaps, 2, starts=starts, tolerance=TOLERANCE) for gaps, starts in cases]
        logliks["ours"] = np.array([fit.loglik for fit in fits])

    def theirs():
        logliks["theirs"] = np.array([hmmlearn_loglik(*case) for case in cases])

    our_time, their_time = cpu_seconds(ours), cpu_seconds(theirs, repeats=1)
    as_high = int(np.sum(logliks["ours"] >= logliks["theirs"] - TOLERANCE))
    return Row(
        f"Two-state MSM, 100 gaps, 12 starts, against hmmlearn ({name})",
        f"{their_time / our_time:.0f} times faster ({our_time / HISTORIES * 1000:.2f} ms); "
        f"likelihood as high in {as_high} of {HISTORIES}",
        "50 times",
        their_time >= 50 * our_time and as_high == HISTORIES,
    )


def _cost_of_asset(rng, name, model):
    timelines = [timeline_of(model.simulate(100, rng)[0], open_gap=1.0) for _ in range(50)]
    settings = Settings()

    def milliseconds(analysis):
        seconds = cpu_seconds(lambda: [analysis.analyse_asset(t, settings) for t in timelines], 2)
        return seconds / len(timelines) * 1000

    measured = f"{milliseconds(msm):.1f} ms and {milliseconds(state_watch):.1f} ms"
    return Row(f"`msm` and `state_watch` for an asset of 100 gaps ({name})", measured, "", None)


def rows() -> list[Row]:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    rng = np.random.default_rng(1995)
    models = {
        "two states": SwitchingModel.with_stays([0.01, 0.1], 0.8),
        "one state": SwitchingModel.of([0.01], [[1.0]]),
    }
    return [
        measure(rng, name, model)
        for measure in (_against_hmmlearn, _cost_of_asset)
        for name, model in models.items()
    ]
