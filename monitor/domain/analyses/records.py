from monitor.domain.analysis import Analysis, Metric

ANALYSIS = Analysis(
    name="records",
    title="records",
    module="describe.records",
    subjects=("asset", "class", "product"),
    place=1000,
    charts=("main", "past_cycles"),
    metrics={
        "incidents": Metric("Incidents", remark="Of an asset or a class"),
        "exposure": Metric("Exposure", "span", remark="Of an asset or a class"),
        "assets": Metric("Assets", remark="Of a class"),
        **{f"rows_{fate}": Metric(f"Rows {fate}") for fate in ("used", "merged", "rejected")},
    },
)
