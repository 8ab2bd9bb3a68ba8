"""The Markov switching model of Baek, Lim and Lie: exponential gaps with hidden states."""

from monitor.stats.msm.counting import StateCount, count_states
from monitor.stats.msm.dependence import Independence, independence, wald_independence_p
from monitor.stats.msm.fitting import SwitchingFit, fit_states
from monitor.stats.msm.model import SwitchingModel
from monitor.stats.msm.uncertainty import Posterior, rate_standard_errors
from monitor.stats.msm.watch import StateChange, StateWatch, watch_states

__all__ = [
    "Independence",
    "Posterior",
    "StateChange",
    "StateCount",
    "StateWatch",
    "SwitchingFit",
    "SwitchingModel",
    "count_states",
    "fit_states",
    "independence",
    "rate_standard_errors",
    "wald_independence_p",
    "watch_states",
]
