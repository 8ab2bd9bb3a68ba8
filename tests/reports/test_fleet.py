from monitor.config import load_config
from monitor.store import Store
from monitor.store.fleet import Filter, commonest_rejections, count_fleet, rank_fleet
from tests.support.plant import Plant, at, gaps_of


def test_a_past_ranking_is_what_the_ranking_then_was(tmp_path, store_url):
    plant = Plant(tmp_path, store=store_url)
    plant.add_asset("steady", gaps_of(1, (60, 100)), of="pumps")
    plant.add_asset("ailing", gaps_of(2, (40, 100), (40, 8)), of="pumps")
    plant.add_asset("gone", gaps_of(3, (3, 100)))
    plant.add_failures("steady", [at(-5), at(-9)])
    rankings = {}
    for as_of in (at(2500), at(5000)):
        plant.cycle(as_of, full=True)
        with Store(load_config(plant.config).store.url) as store, store.reading() as db:
            rankings[as_of] = rank_fleet(db)
        for table in ("assets", "failures"):
            plant.sql(f"DELETE FROM {table} WHERE asset = 'gone'")

    with Store(load_config(plant.config).store.url) as store, store.reading() as db:
        assert {as_of: rank_fleet(db, as_of=as_of) for as_of in rankings} == rankings
        assert count_fleet(db, as_of=at(2500)) == {"asset": 3, "class": 1}
        assert count_fleet(db, Filter(search="PUMP")) == {"asset": 2, "class": 1}
        assert commonest_rejections(db, 3) == [("failed before the asset went into service", 2)]
    assert not any(row.alerts for row in rankings[at(2500)])
    assert "ailing" in [row.name for row in rankings[at(5000)][:2] if row.alerts]
