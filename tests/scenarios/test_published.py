"""Published figures, from source rows through the command to stored estimates."""

from datetime import UTC, datetime
from math import log

import pytest

from tests.support.data import boeing_gaps, published
from tests.support.databases import scratch_database
from tests.support.plant import Plant

WITHDRAWN_SHARE = {
    "1": lambda age: 0,
    "2": lambda age: 0.001,
    "3": lambda age: 0.01,
    "4": lambda age: 0.05,
    "5": lambda age: (age + 1) / 1000,
    "6": lambda age: (age + 1) ** 2 / 1000,
    "7": lambda age: (12 - age) / 1000,
    "8": lambda age: (12 - age) ** 2 / 1000,
}


def month(number):
    return datetime(2021, number, 15, tzinfo=UTC)


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


def fill(plant):
    for aircraft, gaps in boeing_gaps().items():
        plant.add_asset(aircraft, gaps, of="720", retire=True)
    for pattern, share in WITHDRAWN_SHARE.items():
        for row in published("vacuum_motor.csv"):
            number, sold = int(row["month"]), float(row["sold"])
            sale = {"product": pattern, "sold_at": month(number)}
            plant.insert("sales", sale | {"quantity": sold})
            claim = {
                "product": pattern,
                "claimed_at": month(number),
                "quantity": float(row["failed"]),
            }
            plant.insert("claims", claim)
            withdrawals = (
                sale | {"withdrawn_at": month(number + age), "quantity": sold * share(age)}
                for age in range(13 - number)
            )
            plant.insert("withdrawals", *withdrawals)
    plant.skip_drawing()
    summary = plant.run(datetime(2022, 1, 1, tzinfo=UTC))
    assert (summary["analysed"], summary["rejected"]) == (13 + 8, 0)
    return plant


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def plant(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    feeds = ("assets", "failures", "sales", "claims", "withdrawals")
    if request.param == "sqlite":
        yield fill(Plant(folder, feeds=feeds))
    else:
        with scratch_database("postgresql") as store, scratch_database("postgresql") as source:
            yield fill(Plant(folder, store=store, source=source, feeds=feeds))


def test_all_96_hazards_of_lim_table_6(plant):
    stored = {pattern: plant.latest(pattern, "warranty") for pattern in WITHDRAWN_SHARE}
    table = published("vacuum_motor_hazards.csv")
    hazards = [1000 * stored[row["pattern"]][f"hazard[{row['age']}]"] for row in table]
    assert len(hazards) == 96
    assert hazards == pytest.approx([float(row["hazard_per_1000"]) for row in table], abs=1e-4)
    assert stored["1"]["reliability[11]"] == printed("0.99682")


@pytest.mark.parametrize(
    ("aircraft", "analysis", "values"),
    [
        ("7912", "trend", {"laplace": "2.20647", "laplace_p": "0.02735", "failures": "30"}),
        ("7912", "trend", {"milhdbk": "39.8429", "milhdbk_p": "0.06586"}),
        ("7908", "trend", {"laplace": "2.23544", "milhdbk": "26.4284"}),
        (
            "7912",
            "changepoint",
            {"after_gap[1]": "11", "rate[1]": "0.009458", "rate[2]": "0.030400"},
        ),
        ("7908", "changepoint", {"after_gap[1]": "13"}),
        (
            "7910",
            "msm",
            {"rate[2.1]": "0.004329", "rate[2.2]": "0.027702", "loglik[2]": "-84.5646"},
        ),
        ("7910", "msm", {"stay[2.1]": "0.000", "stay[2.2]": "0.342"}),
        (
            "7913",
            "msm",
            {"rate[2.1]": "0.009138", "rate[2.2]": "0.024494", "loglik[2]": "-142.8009"},
        ),
        ("7913", "msm", {"stay[2.1]": "0.090", "stay[2.2]": "0.000"}),
        (
            "8044",
            "msm",
            {"rate[2.1]": "0.005796", "rate[2.2]": "0.063810", "loglik[2]": "-64.3120"},
        ),
        ("8044", "msm", {"stay[2.1]": "0.188", "stay[2.2]": "0.000"}),
        (
            "7912",
            "msm",
            {"rate[2.1]": "0.011253", "rate[2.2]": "0.040700", "loglik[2]": "-150.1775"},
        ),
    ],
)
def test_boeing_aircraft(plant, aircraft, analysis, values):
    stored = plant.latest(aircraft, analysis)
    assert {name: stored[name] for name in values} == {n: printed(v) for n, v in values.items()}


def test_only_two_boeing_aircraft_have_a_change(plant):
    judged = [aircraft for aircraft, gaps in boeing_gaps().items() if len(gaps) >= 6]
    counts = {aircraft: plant.latest(aircraft, "changepoint")["count"] for aircraft in judged}
    assert counts == dict.fromkeys(judged, 0) | {"7908": 1, "7912": 1}


def test_boeing_class_prior_per_1000_hours(plant):
    prior = plant.latest("720", "prior")
    for method, values in {
        "": ("2.3375", "0.2281", "18.401", "1.7326"),
        "point_": ("2.2574", "0.4395", "6.2355", "0.6008"),
    }.items():
        assert (
            prior[f"{method}lognormal_mu"] + log(1000),
            prior[f"{method}lognormal_sigma"],
            prior[f"{method}gamma_shape"],
            prior[f"{method}gamma_rate"] / 1000,
        ) == tuple(map(printed, values))


def test_an_aircraft_is_drawn_from_its_own_rate_towards_its_class(plant):
    assert 213 / 19839 < plant.latest("7912", "prior")["rate"] < 30 / 1788


def test_the_views_agree_with_the_command_and_every_value_has_bounds_or_a_reason(plant):
    columns = "subject, analysis, metric, key, value, lower, upper, note"
    viewed = plant.stored(f"SELECT {columns} FROM estimate_latest ORDER BY result_id, position")
    listed = plant.listed("history", "--latest")
    assert viewed == [tuple(row[name] for name in columns.split(", ")) for row in listed]
    assert all((row["lower"] is None) == (row["note"] is not None) for row in listed)
    assert plant.stored("SELECT * FROM result_latest WHERE status = 'failed'") == []
