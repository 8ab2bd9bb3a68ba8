from monitor.domain.analysis import Analysis, Metric

_OF_EITHER_FIT = {
    "share": Metric("Share of failures by {}", "share", "mode", "The chance that it ends a life"),
    "b1": Metric("Life by which 1% fail", "span"),
    "b10": Metric("Life by which 10% fail", "span"),
    "b50": Metric("Median life", "span"),
    "mttf": Metric("Mean life", "span"),
    "mttf_gain": Metric("Factor on the mean life without {}", key="mode"),
    "b10_gain": Metric("Factor on the 10% life without {}", key="mode"),
    "loglik": Metric("Log-likelihood", remark="The family with the higher one fits better"),
    "km_rmse": Metric("Typical distance from Kaplan-Meier", "share", remark="Root mean square"),
    "km_max_gap": Metric("Largest distance from Kaplan-Meier", "share"),
}

ANALYSIS = Analysis(
    name="modes",
    title="failure modes",
    module="describe.modes",
    subjects=("class",),
    place=40,
    section=50,
    charts=("probability", "survival"),
    metrics={
        "lives": Metric("Lives"),
        "failures": Metric("Failures", key="mode", remark="With no key, of all modes"),
        "shape": Metric("Weibull shape of {}", key="mode"),
        "scale": Metric("Weibull scale of {}", "span", "mode"),
        **_OF_EITHER_FIT,
        "replace_at": Metric("Best age to replace against {}", "span", "mode", "Where that pays"),
        "yearly_saving": Metric("Yearly saving by replacing against {}", key="mode"),
        "lognormal_mu": Metric("Lognormal: mean of the log life of {}", key="mode"),
        "lognormal_sigma": Metric("Lognormal: deviation of the log life of {}", key="mode"),
        **{
            f"lognormal_{name}": Metric(f"Lognormal: {label[0].lower()}{label[1:]}", quantity, key)
            for name, (label, quantity, key, _) in _OF_EITHER_FIT.items()
        },
    },
)
