from monitor.domain.analysis import Analysis, Metric

_TESTS = {"laplace": "Laplace", "milhdbk": "MIL-HDBK-189", "lewis_robinson": "Lewis-Robinson"}
_OF_A_CLASS = {f"{test}_ttt": f"{_TESTS[test]}, time on test" for test in ("laplace", "milhdbk")}

ANALYSIS = Analysis(
    name="trend",
    title="trend",
    module="describe.trend",
    subjects=("asset", "class"),
    place=10,
    section=20,
    charts=("ttt", "nelson_aalen"),
    metrics={
        "failures": Metric("Failures", remark="Incidents in the window"),
        "rate": Metric("Mean failure rate", "rate", remark="Per asset, over the whole window"),
        **{
            test + suffix: Metric(f"{words}: {what}")
            for test, words in (_TESTS | _OF_A_CLASS).items()
            for suffix, what in (("", "statistic"), ("_p", "p-value"))
        },
        "beta": Metric("Power-law shape, above 1 when worsening"),
        "theta": Metric("Power-law scale", "span", remark="By then one failure is expected"),
    },
)
