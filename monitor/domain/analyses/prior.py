from monitor.domain.analysis import Analysis, Metric

_PARAMETERS = {
    "gamma_shape": "Gamma shape",
    "gamma_rate": "Gamma rate",
    "lognormal_mu": "Lognormal mean of the log rate",
    "lognormal_sigma": "Lognormal deviation of the log rate",
}

ANALYSIS = Analysis(
    name="prior",
    title="comparison within the class",
    module="describe.prior",
    subjects=("asset", "class"),
    with_class=True,
    raises="rate",
    place=50,
    section=40,
    charts=("prior", "unit_rates"),
    metrics={
        "rate": Metric("Expected failure rate", "rate", remark="For a class, of a new asset"),
        "rate_p05": Metric("Rate at the 5th percentile", "rate"),
        "rate_p95": Metric("Rate at the 95th percentile", "rate"),
        "error_factor": Metric("Error factor", remark="The 95th percentile over the median"),
        "evidence": Metric("Evidence of being {} than its class", "share", "direction"),
        "units": Metric("Assets and peers", remark="Of a class"),
        **{name: Metric(label, remark="Of a class") for name, label in _PARAMETERS.items()},
        **{f"point_{name}": Metric(f"{label}, by Method 2") for name, label in _PARAMETERS.items()},
    },
)
