from monitor.domain.analysis import EVIDENCE, Analysis

ANALYSIS = Analysis(
    name="trend_watch",
    title="watch on the rate",
    module="rules.trend_watch",
    subjects=("asset", "class"),
    raises="trend",
    with_class=True,
    with_fleet=True,
    place=110,
    metrics=EVIDENCE,
)
