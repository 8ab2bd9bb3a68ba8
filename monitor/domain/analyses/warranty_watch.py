from monitor.domain.analysis import EVIDENCE, Analysis

ANALYSIS = Analysis(
    name="warranty_watch",
    title="watch on the claims",
    module="rules.warranty_watch",
    subjects=("product",),
    raises="warranty",
    place=130,
    metrics=EVIDENCE,
)
