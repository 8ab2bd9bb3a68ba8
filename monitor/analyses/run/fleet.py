"""The work for assets that have too few classmates, and borrow from the fleet instead."""

import heapq
import zlib
from collections.abc import Iterator

from monitor.analyses.run.jobs import WITH_CLASS, Batch, Job
from monitor.config.analysis import Settings
from monitor.domain.analysis import LEAST_CLASS
from monitor.domain.records import Subject
from monitor.store import Store, subjects
from monitor.store.bulk import batched
from monitor.store.cycles import Cycle
from monitor.store.histories import load_assets
from monitor.store.runs import load_newest

_MOST_LENDERS = 2000
"""A larger fleet lends through a sample, so that one failure never costs a look at all of it."""
_BORROWERS_A_BATCH = 500
_FLEET = Subject("class", "")


def fleet_batches(store: Store, settings: Settings, cycle: Cycle) -> Iterator[Batch]:
    with store.reading() as db:
        waiting = subjects.waiting_without_class(db, LEAST_CLASS)
        if not waiting:
            return
        names = subjects.asset_names(db)
        sample = heapq.nsmallest(
            _MOST_LENDERS, names, key=lambda id: (zlib.crc32(names[id].encode()), names[id])
        )
        lenders = list(load_assets(db, sample).histories)
    for some in batched(waiting, _BORROWERS_A_BATCH):
        with store.reading() as db:
            borrowers, newest = load_assets(db, some), load_newest(db, some, WITH_CLASS)
        job = Job(_FLEET, members=borrowers, newest=newest, lenders=lenders)
        yield Batch([job], cycle.as_of, settings, {}, cycle.version)
