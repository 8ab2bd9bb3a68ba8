from monitor.domain.analysis import Analysis, Metric

_SAVED = "Expected had nothing been done, less what was seen; until now or the next action"

ANALYSIS = Analysis(
    name="actions",
    title="actions",
    module="describe.actions",
    subjects=("asset",),
    with_class=True,
    needs_failure=False,
    optional=True,
    place=6,
    section=6,
    metrics={
        "ratio": Metric(
            "Rate after {} over the outlook before", key="date", remark="At the verdict"
        ),
        "failures_saved": Metric("Failures saved since {}", key="date", remark=_SAVED),
        "downtime_saved": Metric("Hours of downtime saved since {}", key="date"),
        "cost_saved": Metric("Cost saved since {}", key="date"),
    },
)
