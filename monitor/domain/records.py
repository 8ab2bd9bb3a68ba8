"""The six feeds and their records. Every time is timezone-aware and in UTC."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct, field

SubjectKind = Literal["asset", "class", "product"]
FeedName = Literal["assets", "failures", "sales", "claims", "withdrawals", "peers"]


class Subject(NamedTuple):
    """What an estimate or an alert is about."""

    kind: SubjectKind
    name: str


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One usable row of a feed. The store keeps it as JSON under the feed's column names."""

    id: str | None = None


class Asset(Record, frozen=True):
    asset: str
    asset_class: str | None = field(default=None, name="class")
    name: str | None = None
    in_service: datetime | None = None
    observed_from: datetime | None = None
    retired: datetime | None = None


class Failure(Record, frozen=True):
    asset: str
    failed_at: datetime
    mode: str | None = None
    restored_at: datetime | None = None
    meter: float | None = None
    date_only: bool = False
    """The source gave a day and no time, so `failed_at` is that day's first moment."""


class Sale(Record, frozen=True):
    product: str
    sold_at: datetime
    quantity: float = 1.0


class Claim(Record, frozen=True):
    product: str
    claimed_at: datetime
    quantity: float = 1.0
    sold_at: datetime | None = None
    serial: str | None = None


class Withdrawal(Record, frozen=True):
    product: str
    sold_at: datetime
    withdrawn_at: datetime
    quantity: float = 1.0


class Peer(Record, frozen=True):
    """Similar equipment elsewhere; `weight` is its similarity, from 0 to 1."""

    asset_class: str = field(name="class")
    name: str
    failures: float
    hours: float
    weight: float = 1.0


@dataclass(frozen=True)
class Feed:
    name: FeedName
    record: type[Record]
    subject_kind: SubjectKind
    subject_field: str
    time_field: str | None
    """The record waits until this time has come; without one it counts at once."""
    required: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, "id", "updated_at")


FEEDS: dict[FeedName, Feed] = {
    feed.name: feed
    for feed in (
        Feed(
            name="assets",
            record=Asset,
            subject_kind="asset",
            subject_field="asset",
            time_field=None,
            required=("asset",),
            optional=("class", "name", "in_service", "observed_from", "retired"),
        ),
        Feed(
            name="failures",
            record=Failure,
            subject_kind="asset",
            subject_field="asset",
            time_field="failed_at",
            required=("asset", "failed_at"),
            optional=("mode", "restored_at", "meter"),
        ),
        Feed(
            name="sales",
            record=Sale,
            subject_kind="product",
            subject_field="product",
            time_field="sold_at",
            required=("product", "sold_at"),
            optional=("quantity",),
        ),
        Feed(
            name="claims",
            record=Claim,
            subject_kind="product",
            subject_field="product",
            time_field="claimed_at",
            required=("product", "claimed_at"),
            optional=("quantity", "sold_at", "serial"),
        ),
        Feed(
            name="withdrawals",
            record=Withdrawal,
            subject_kind="product",
            subject_field="product",
            time_field="withdrawn_at",
            required=("product", "sold_at", "withdrawn_at"),
            optional=("quantity",),
        ),
        Feed(
            name="peers",
            record=Peer,
            subject_kind="class",
            subject_field="asset_class",
            time_field=None,
            required=("class", "name", "failures", "hours"),
            optional=("weight",),
        ),
    )
}


class Unusable(Struct, frozen=True, omit_defaults=True):
    """A row that could not become a record."""

    reason: str
    values: dict[str, str]
    """The mapped columns as the source gave them."""
    id: str | None = None
    subject: str | None = None
    origin: str | None = None
    """Where a person finds the row, such as `orders.csv line 12`."""


class Exclusion(NamedTuple):
    """A sound record that its subject's other records leave no place for."""

    record: Record
    outcome: Literal["merged", "rejected"]
    reason: str
