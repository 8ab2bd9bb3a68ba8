from monitor.domain.analysis import Analysis, Metric
from monitor.domain.units import HORIZON_DAYS, YEAR_DAYS

_BY_MODE = {
    name: metric
    for days in (HORIZON_DAYS, YEAR_DAYS)
    for name, metric in {
        f"failures_{days}": Metric(f"Failures by {{}} to expect in {days} days", key="mode"),
        f"spares_{days}": Metric(
            f"Spares for {{}} for {days} days", key="mode", remark="Of a class; enough in 95%"
        ),
    }.items()
}

ANALYSIS = Analysis(
    name="outlook",
    title="outlook",
    module="describe.outlook",
    subjects=("asset", "class"),
    with_class=True,
    needs_failure=False,
    place=2,
    section=2,
    metrics={
        "failures": Metric(
            "Failures to expect in {} days", key="days", remark="With prediction bounds"
        ),
        "chance": Metric("Chance of a failure in {} days", "share", "days"),
        "downtime": Metric("Hours of downtime to expect in {} days", key="days"),
        "cost": Metric("Cost to expect in {} days", key="days"),
        "against_class": Metric("Expected failures over its class's average", remark="Of an asset"),
        "against_past": Metric("Expected failures over its long-run level", remark="Of an asset"),
        **_BY_MODE,
        "spares": Metric("Spares for {} days", key="days", remark="Of a class, for all modes"),
    },
)
