"""Keeps each subject's card."""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from datetime import datetime

import sqlalchemy as sa

from monitor.domain.cards import RECENT_DAYS, Card
from monitor.domain.units import DAY, moment
from monitor.store import bulk
from monitor.store.tables import cards

_RECENT = RECENT_DAYS * DAY


def replace_cards(db: sa.Connection, by_subject: Mapping[int, Card | None]) -> None:
    if gone := [id for id, card in by_subject.items() if card is None]:
        db.execute(cards.delete().where(bulk.among(db, cards.c.subject_id, gone)))
    bulk.put(db, cards, (_row(id, card) for id, card in by_subject.items() if card))


def _row(subject_id: int, card: Card) -> list[object]:
    values = vars(card) | {
        "subject_id": subject_id,
        "recent_failures": len(card.recent),
        "recount_at": moment(card.recent[0] + _RECENT) if card.recent else None,
    }
    return [values[column.name] for column in cards.c]


def age_cards(db: sa.Connection, as_of: datetime) -> None:
    """A failure stops being recent on its day, also when its subject is not analysed then."""
    aged, start = _read(db, cards.c.recount_at <= as_of), as_of.timestamp() - _RECENT
    replace_cards(
        db,
        {
            id: replace(card, recent=[stamp for stamp in card.recent if stamp > start])
            for id, card in aged.items()
        },
    )


def read_cards(db: sa.Connection, subject_ids: Collection[int]) -> dict[int, Card]:
    return _read(db, bulk.among(db, cards.c.subject_id, subject_ids))


def _read(db: sa.Connection, condition: sa.ColumnElement[bool]) -> dict[int, Card]:
    query = sa.select(cards.c.subject_id, *(cards.c[field.name] for field in fields(Card)))
    return {id: Card(*values) for id, *values in db.execute(query.where(condition))}
