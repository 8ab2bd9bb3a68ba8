from monitor.config import load_config
from monitor.domain.records import Subject
from monitor.store import Store
from monitor.store.results import results_at
from tests.support.plant import at, gaps_of

RUNS = "SELECT as_of FROM result_history WHERE analysis = 'trend' AND subject = '{}' ORDER BY 1"


def results_then(plant, asset, day):
    with Store(load_config(plant.config).store.url) as store, store.reading() as db:
        return results_at(db, Subject("asset", asset), at(24 * day))


def test_old_results_are_thinned_but_never_the_latest_nor_those_behind_an_alert(
    plant_on_each_store,
):
    plant = plant_on_each_store
    plant.tables["schedule"] = {"refresh": "1d"}
    plant.source["silent_after"] = "10y"
    worsening = plant.add_asset("worse", gaps_of(1, (40, 200), (30, 10)))
    plant.add_asset("steady", gaps_of(2, (20, 200)))
    first = (worsening[-1] - at(0)).days + 1
    days = range(first, first + 120, 5)
    for day in days:
        plant.cycle(at(24 * day))
    before = {name: plant.stored(RUNS.format(name)) for name in ("worse", "steady")}
    latest = plant.listed("history", "--latest")

    # Stretches count from 1970. The last two are not yet wholly older than 30 days.
    stretches = [at(24 * day).timestamp() // (30 * 86400) for day in days]
    kept_days = [*dict(zip(stretches, days, strict=True)).values(), *days[-7:]]
    charts = [results_then(plant, "steady", day) for day in kept_days]
    assert all(each["trend"].result.curves for each in charts)

    plant.tables["store"] |= {"thin_after": "30d", "thin_to": "30d"}
    plant.cycle(at(24 * days[-1]))

    steady, worse = (plant.stored(RUNS.format(name)) for name in ("steady", "worse"))
    assert len(before["steady"]) == 24
    runs = list(zip(stretches, before["steady"], strict=True))
    last_of = dict(runs)
    assert steady == [run for n, run in runs if n >= stretches[-1] - 1 or run == last_of[n]]
    assert plant.alerts(subject="worse", kind="trend")
    assert set(worse) == {*steady, before["worse"][0]} != set(steady)
    assert plant.listed("history", "--latest") == latest
    assert plant.stored("SELECT * FROM layouts WHERE id NOT IN (SELECT layout_id FROM runs)") == []
    assert [results_then(plant, "steady", day) for day in kept_days] == charts
