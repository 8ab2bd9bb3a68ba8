from monitor.domain.analysis import EVIDENCE, Analysis

ANALYSIS = Analysis(
    name="state_watch",
    title="watch on the states",
    module="rules.state_watch",
    subjects=("asset",),
    raises="states",
    place=120,
    metrics=EVIDENCE,
)
