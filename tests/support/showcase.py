"""A simulated plant with something of everything: an alert, a product, a reject, odd names."""

from datetime import UTC, datetime

from monitor.config import load_config
from monitor.cycle import Monitor
from tests.support.plant import Plant

HOSTILE_NAMES = [
    "<script>document.title='x'</script>",
    "=1+1",
    "$x^$",
    "../x",
    "two\nlines",
    "\"'><img src=x> &amp; {{7*7}} 100%_#?",
    "급수 펌프 " + "W" * 120,
]
CYCLES = [datetime(year, 12, 1, tzinfo=UTC) for year in (2021, 2022, 2023)]


def build_showcase(folder, *, store=None, report=False):
    """Pump P-204 fails eight times as often from 2023 on."""
    plant = Plant(folder, store=store, feeds=("assets", "failures", "sales", "claims"))
    plant.tables["timezone"] = "Europe/Berlin"
    plant.add_asset("P-204", [*[500, 900] * 19, *[70, 110] * 60], of="pumps", name="Feed pump")
    for number in (1, 2, 3):
        plant.add_asset(f"P-20{number}", [500, 900 + 50 * number] * 25, of="pumps")
    for name in HOSTILE_NAMES:
        plant.add_asset(name, [3000, 5000] * 4, of="<b>odd</b>")
    plant.add_failures("P-201", ["<i>yesterday</i>"], mode=HOSTILE_NAMES[0])
    months = [datetime(2022 + month // 12, month % 12 + 1, 15, tzinfo=UTC) for month in range(23)]
    plant.insert("sales", *({"product": "Motor", "sold_at": at, "quantity": 1000} for at in months))
    claims = ({"claimed_at": at, "quantity": 5 + 3 * age} for age, at in enumerate(months))
    plant.insert("claims", *({"product": "Motor"} | claim for claim in claims))
    with Monitor(load_config(plant.config)) as monitor:
        for as_of in CYCLES:
            monitor.run(as_of, tell=report and as_of == CYCLES[-1])
    return plant
