"""Runs 500 cycles in one process, and prints what it holds after the 100th and the last."""

import gc
import json
import sys
from pathlib import Path

import psutil

from monitor.config import load_config
from monitor.cycle import Monitor
from tests.support.plant import Plant, at, gaps_of


def main(folder, store_url):
    plant = Plant(Path(folder), store=store_url)
    plant.skip_drawing()
    for seed in range(2):
        plant.add_asset(f"A{seed}", gaps_of(seed, (30, 50)), of="pump")
    process = psutil.Process()
    with Monitor(load_config(plant.config)) as monitor:
        for number in range(1, 501):
            if number % 15 == 0:
                plant.add_failures(f"A{number % 2}", [at(1500 + 5 * number)])
            assert monitor.run(at(1500 + 5 * number), back_off=True).problems == []
            if number in (100, 500):
                gc.collect()
                held = {"descriptors": process.num_fds(), "threads": process.num_threads()}
                print(json.dumps(held | {"megabytes": process.memory_info().rss / 1e6}))


if __name__ == "__main__":
    main(*sys.argv[1:])
