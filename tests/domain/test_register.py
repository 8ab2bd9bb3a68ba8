from datetime import UTC

import pytest

from monitor.domain.records import Asset
from monitor.domain.register import succession_of
from tests.support.plant import at


def row(start=None, end=None):
    return Asset("P", in_service=day(start), retired=day(end))


def day(number):
    return None if number is None else at(24 * number)


@pytest.mark.parametrize(
    ("rows", "failures", "handovers"),
    [
        ([row(0, 500), row(510)], [], [510]),
        ([row(None, 500), row(501)], [], [501]),
        ([row(0), row(None, 500), row(500)], [], [501]),
        ([row(0, 500.5), row(500.75)], [], [500.75]),
        ([row(0, 500), row(440)], [], [440]),
        ([row(0, 300), row(310, 600), row(620)], [], [310, 620]),
        ([row(0, 500), row()], [600, 700], [501]),
        ([row(0, 500), row()], [400, 503], []),
        ([row(0), row(None, 500)], [], []),
        ([row(0, 500), row(20)], [], []),
        ([row(0), row(500)], [], []),
        ([row(0, 500), row(2000)], [], []),
    ],
)
def test_a_row_that_starts_when_another_has_retired_is_a_new_holder(rows, failures, handovers):
    for order in (rows, rows[::-1]):
        found = succession_of("P", order, list(map(day, failures)), UTC, day(1000))
        assert [each.replaced_at for each in found.holders] == [*map(day, handovers), None]
        assert len({each.name for each in found.holders}) == len(found.holders)
