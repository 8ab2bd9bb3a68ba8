from monitor.domain.analysis import Analysis, Metric

ANALYSIS = Analysis(
    name="changepoint",
    title="change points",
    module="describe.changepoint",
    subjects=("asset", "class"),
    place=20,
    section=10,
    charts=("segments", "season"),
    metrics={
        "count": Metric("Changes"),
        "p_value": Metric("P-value of a change", remark="Against a constant rate"),
        "p_value_ranks": Metric("P-value of a change, by ranks", remark="Of an asset that changed"),
        "dispersion": Metric("Dispersion", remark="A class's variance of counts over Poisson's"),
        "after_gap": Metric("Failures before change {}", key="i"),
        "hours": Metric("Exposure before change {}", "span", "i", "Pooled for a class"),
        "changed_at": Metric("Date of change {}", "date", "i", "Its bounds are the date range"),
        "rate": Metric("Failure rate in segment {}", "rate", "i", "Change i ends segment i"),
    },
)
