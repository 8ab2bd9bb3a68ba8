from monitor.domain.analysis import Analysis, Metric

_SEVERAL = "With two states or more"

ANALYSIS = Analysis(
    name="msm",
    title="hidden states",
    module="describe.msm",
    subjects=("asset",),
    place=30,
    section=30,
    charts=("states", "next_failure"),
    metrics={
        "states": Metric("States", remark="By calibrated likelihood ratios"),
        "states_wald": Metric("States by the Wald test", remark="The paper's, for comparison only"),
        "loglik": Metric("Log-likelihood {}", key="k", remark="Of each k-state fit that was made"),
        "rate": Metric("Failure rate in state {}", "rate", "k.i", "State i of the k-state fit"),
        "stay": Metric("Chance of staying in state {}", "share", "k.i"),
        "rate_se": Metric("Standard error of the rate in state {}", "rate", "k.i"),
        "independence_p": Metric("P-value of gaps in no order"),
        "independence_wald_p": Metric("P-value of gaps in no order, by the Wald test"),
        "present_state": Metric("Present state", remark=_SEVERAL),
        "present": Metric("Chance of being in state {} now", "share", "i", _SEVERAL),
        "stationary": Metric("Long-run share of state {}", "share", "i", _SEVERAL),
        "failure_within": Metric("Chance of a failure within {} days", "share", "n"),
    },
)
