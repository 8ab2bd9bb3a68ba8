from monitor.domain.analysis import Analysis, Metric

ANALYSIS = Analysis(
    name="warranty",
    title="warranty",
    module="describe.warranty",
    subjects=("product",),
    place=60,
    section=60,
    charts=("forecast", "hazard", "reliability"),
    metrics={
        "units": Metric("Units sold"),
        "claims": Metric("Claims"),
        "hazard": Metric("Hazard at age {}", "share", "age", "Of a unit working at its start"),
        "hazard_smooth": Metric("Smoothed hazard at age {}", "share", "age"),
        "reliability": Metric("Reliability at age {}", "share", "age", "The chance to outlive it"),
        "reliability_smooth": Metric("Smoothed reliability at age {}", "share", "age"),
        "forecast": Metric("Claims forecast for period +{}", key="n", remark="Of the units sold"),
        "forecast_total": Metric("Claims forecast in all"),
        "noise": Metric("Noise", remark="Variation between periods beyond chance, as a share"),
        "sold": Metric("Units sold in {}", key="period", remark="When every claim has an age"),
        "nevada": Metric("Claims of {}", key="period.age", remark="Likewise; zeros are left out"),
    },
)
