from monitor.domain.analysis import Analysis, Metric

_PERIOD = "365 or all"
_RECORDED = "The sum of what is recorded. The bounds allow for the failures that have none"

ANALYSIS = Analysis(
    name="losses",
    title="losses",
    module="describe.losses",
    subjects=("asset", "class"),
    needs_failure=False,
    place=4,
    section=4,
    metrics={
        "failures": Metric("Failures", key=_PERIOD, remark="In the last 365 days, or ever"),
        "mtbf": Metric(
            "Mean time between failures", "span", _PERIOD, "Of one asset, while it runs"
        ),
        "mttr": Metric("Mean hours to restore", key=_PERIOD, remark="Where downtime is known"),
        "availability": Metric("Availability", "share", _PERIOD, "Blank downtimes are at the mean"),
        "downtime": Metric("Hours of downtime", key=_PERIOD, remark=_RECORDED),
        "cost": Metric("Cost", key=_PERIOD, remark=_RECORDED),
        "downtime_known": Metric("Failures with a downtime", "share", _PERIOD),
        "cost_known": Metric("Failures with a cost", "share", _PERIOD),
    },
)
