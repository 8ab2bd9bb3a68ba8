from monitor.domain.analysis import Analysis, Metric

ANALYSIS = Analysis(
    name="warranty",
    title="warranty",
    module="describe.warranty",
    subjects=("product",),
    place=60,
    section=60,
    charts=("forecast", "hazard", "reliability", "by_sale_period", "heat_map"),
    metrics={
        "units": Metric("Units sold"),
        "claims": Metric("Claims"),
        "hazard": Metric("Hazard at age {}", "share", "age", "Of a unit working at its start"),
        "hazard_smooth": Metric("Smoothed hazard at age {}", "share", "age"),
        "reliability": Metric("Reliability at age {}", "share", "age", "The chance to outlive it"),
        "reliability_smooth": Metric("Smoothed reliability at age {}", "share", "age"),
        "weibull_shape": Metric("Weibull shape"),
        "weibull_scale": Metric("Weibull scale", remark="In periods"),
        "forecast": Metric("Claims forecast for period +{}", key="n", remark="Of the units sold"),
        "forecast_total": Metric("Claims forecast in all"),
        "forecast_with_sales": Metric(
            "Claims forecast for period +{}, with further sales", key="n"
        ),
        "forecast_with_sales_total": Metric("Claims forecast in all, with further sales"),
        "past_forecast": Metric(
            "Forecast from {}", key="period", remark="For up to a year, from the claims before it"
        ),
        "past_claims": Metric("Claims from {}", key="period", remark="What then happened"),
        "unreported": Metric("Claims not yet reported", remark="Where the delay can be learnt"),
        "season": Metric("Season in month {}", key="month", remark="Times the year's average"),
        "claims_to_come": Metric(
            "Claims to the end of cover", remark="Of the units sold, unreported ones included"
        ),
        "reserve": Metric("Reserve", remark="The cost of `claims_to_come`"),
        "cost": Metric("Cost so far"),
        "cost_per_claim": Metric("Cost of a claim"),
        "cost_per_unit": Metric("Cost per unit sold", remark="Over the whole cover"),
        "cost_per_unit_so_far": Metric("Cost per unit sold, so far"),
        "part_claims": Metric("Claims for part {}", key="part", remark="The 20 with most"),
        "part_cost": Metric("Cost of part {}", key="part"),
        "noise": Metric("Noise", remark="Variation between periods beyond chance, as a share"),
        "sold": Metric("Units sold in {}", key="period", remark="When 90% of claims have an age"),
        "nevada": Metric("Claims of {}", key="period.age", remark="Likewise; zeros are left out"),
    },
)
