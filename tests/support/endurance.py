"""Runs 500 cycles in one process, and prints what it holds after the 100th and the last.

Every analysis has work, and people write through the pages between the cycles.
"""

import gc
import json
import re
import sys
from pathlib import Path

import psutil

from monitor.config import load_config
from monitor.cycle import Monitor
from monitor.store import Store
from monitor.web.app import create_app
from tests.support.plant import Plant, at, gaps_of

TOKEN = "write-9a77b3"
FIRST_HOUR = 9000


def filled(folder, store_url):
    plant = Plant(Path(folder), store=store_url)
    plant.skip_drawing()
    plant.tables["web"] = {"write_token": TOKEN}
    plant.tables["schedule"] = {"refresh": "20d"}
    plant.source["failures"] = "SELECT *, id % 5 AS downtime, 90 * id AS cost FROM failures"
    plant.source["silent_after"] = "10y"
    plant.add_asset("A0", gaps_of(0, (18, 300), (50, 25)), of="pump")
    for seed in range(1, 8):
        plant.add_asset(f"A{seed}", gaps_of(seed, (12, 500)), of="pump")
    plant.add_asset("B", gaps_of(8, (12, 500)))
    # Files, since an unchanged one costs a cycle next to nothing.
    sales, claims = ["product,sold_at,lot,quantity"], ["product,sold_at,lot,claimed_at,part,cost"]
    for month in range(18):
        sold = f"M,{at(730 * month):%F},L{month}"
        sales.append(f"{sold},1000")
        claims += [f"{sold},{at(730 * month + 900):%F},P{n % 2},400" for n in range(9)]
    files = {"sales": "sales.csv", "claims": "claims.csv"}
    for name, lines in zip(files.values(), (sales, claims), strict=True):
        (plant.folder / name).write_text("\n".join(lines) + "\n")
    plant.tables["sources"]["maker"] = {"path": ".", "silent_after": "10y", **files}
    return plant


def use_the_pages(browser, number, now):
    """Each write is undone, so that the work of a cycle stays the same."""
    page = browser.get("/alerts").text
    token = {"csrf_token": re.search(r'name="csrf_token" value="(.+?)"', page)[1]}
    alert = browser.get("/api/alerts?subject=A0").json["items"][0]["id"]
    for address, fields in (
        (f"/alerts/{alert}/false-alarm", {}),
        (f"/alerts/{alert}/restore", {}),
        ("/mutes", {"subject": "A1", "until": "2999-01-01"}),
        ("/mutes/end", {"subject": "A1"}),
        ("/actions", {"asset": "A0", "done_at": now.isoformat()}),
        *[(f"/actions/{number - 1}/remove", {})] * (number > 1),
    ):
        assert browser.post(address, data=token | fields).status_code == 303, address


def main(folder, store_url):
    plant, process = filled(folder, store_url), psutil.Process()
    config = load_config(plant.config)
    with Monitor(config) as monitor, Store(config.store.url) as beside:
        browser = create_app(config, beside).test_client()
        browser.post("/sign-in", data={"name": "Ann", "token": TOKEN})
        for number in range(1, 501):
            now = at(FIRST_HOUR + 5 * number)
            if number % 15 == 0:
                plant.add_failures(f"A{number % 2}", [now])
            assert monitor.run(now, back_off=True).problems == []
            if number % 25 == 0:
                use_the_pages(browser, number // 25, now)
            if number in (100, 500):
                gc.collect()
                held = {"descriptors": process.num_fds(), "threads": process.num_threads()}
                print(json.dumps(held | {"megabytes": process.memory_info().rss / 1e6}))


if __name__ == "__main__":
    main(*sys.argv[1:])
