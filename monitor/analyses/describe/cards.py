"""A subject's card, from its history and its results."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from monitor.domain.cards import AVAILABILITY, MTBF, RECENT_DAYS, Card
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Result
from monitor.domain.search import words_of
from monitor.domain.units import DAY, moment
from monitor.stats.ragged import Ragged

_MOST_MODES = 200


def of_asset(
    history: AssetHistory, label: str | None, class_name: str | None, results: Mapping[str, Result]
) -> Card:
    service = history.service
    causes = Counter(cause for mode in service.modes for cause in mode.split("|") if cause)
    modes = dict(causes.most_common(_MOST_MODES))
    return replace(
        _figures([history], results),
        words=words_of([history.asset, label, class_name, *modes]),
        modes=modes,
        retired_at=None if history.in_service else moment(service.end),
    )


def of_class(group: ClassHistory, results: Mapping[str, Result]) -> Card:
    card = _figures(group.members, results) if group.members else Card()
    return replace(card, words=words_of([group.name]))


def of_product(name: str) -> Card:
    return Card(words_of([name]))


def _figures(members: Sequence[AssetHistory], results: Mapping[str, Result]) -> Card:
    stamps = np.sort(Ragged.of([member.service.stamps for member in members]).values)
    mtbf, availability = (results[analysis].get(*name) for analysis, *name in (MTBF, AVAILABILITY))
    return Card(
        last_failure_at=moment(stamps[-1]) if len(stamps) else None,
        recent=stamps[stamps > members[0].service.now - RECENT_DAYS * DAY].tolist(),
        mtbf=mtbf.value if mtbf else None,
        meter_unit=members[0].unit if members[0].metered else None,
        availability=availability.value if availability else None,
    )
