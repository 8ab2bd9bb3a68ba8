"""The feeds and their records. Every time is timezone-aware and in UTC.

A record's annotated fields are its feed's table of columns; one without a default is required.
The readers, the configuration, `analyze`'s flags, `check`, `init` and the store all follow it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Struct, field, structs

from monitor.domain.placeholders import is_no_number

SubjectKind = Literal["asset", "class", "product"]
FeedName = Literal["assets", "failures", "sales", "claims", "withdrawals", "peers", "actions"]
Kind = Literal[
    "identifier",  # any text
    "name",  # the same, but not N/A or unknown
    "tag",  # nor 0
    "id",  # but 999999 may be, in a count
    "text",
    "mode",
    "time",
    "exact time",  # not a month alone
    "old time",  # may really be 1970-01-01
    "number",
    "quantity",
    "amount",
    "duration",
]


class Subject(NamedTuple):
    """What an estimate or an alert is about."""

    kind: SubjectKind
    name: str


class Limit(NamedTuple):
    allows: Callable[[float], bool]
    complaint: str


_NOT_NEGATIVE = Limit(lambda value: value >= 0, "is negative")
_POSITIVE = Limit(lambda value: value > 0, "is not above zero")
_SHARE = Limit(lambda value: 0 <= value <= 1, "is not between 0 and 1")


@dataclass(frozen=True)
class Column:
    kind: Kind
    headings: str = ""
    """What exports usually call it, the likeliest first. `sources/vocabulary` finds variants."""
    help: str | None = None
    """With this, `analyze` has a flag of the column's name."""
    limit: Limit | None = None
    detail: bool = False
    """It only adds to a row: it neither tells rows apart nor can stop a feed.

    A column that comes after its feed's release must be one, so that stored rows keep their keys.
    """


_ASSET = Column(
    "tag",
    """asset, asset id, assetnum, asset number, asset no, asset tag, asset code, equipment,
    equipment id, equipment number, equipment no, equipment code, equnr, machine, machine id,
    tag, unit, unit id, system, system id, device, device id, vehicle, vehicle id, aircraft,
    engine, asset name, equipment name, machine name, functional location, anlage,
    maschine, équipement, equipo, 설비, 설비명, 설비번호, 설비코드, 장비, 设备, 設備""",
    "What failed; repeat to join columns.",
)
_CLASS = Column(
    "name",
    "class, asset class, asset type, equipment class, equipment type, asset category",
    "The asset's class.",
)
_IN_SERVICE = Column(
    "old time",
    "in service, in service date, installed, install date, installation date, commissioned",
    "When the asset began to run.",
)
_RETIRED = Column("time", "retired, retired at, scrap date, disposal date")
_FAILED_AT = Column(
    "exact time",
    """failed at, failure date, failure time, failure datetime, date of failure,
    fail date, faildate, failed on, date failed, malfunct start, malfunction start,
    malfunction start date, ausvn, breakdown date, incident date, occurred at, bsc start date,
    basic start date, reported at, reported, report date, date reported, request date,
    event date, störungsbeginn, ausfalldatum, date de panne, fecha de falla, 고장일시, 고장일,
    고장일자, 발생일시, 발생일, 故障日期, 故障日""",
    "When; repeat for date and time.",
)
_MODE = Column(
    "mode",
    """mode, failure mode, cause, failure cause, cause code, problem code, fault code,
    failure type, damage code, break nature, ursache, 고장모드, 고장원인, 원인""",
    "The failure mode.",
)
_RESTORED_AT = Column(
    "time", "restored at, restored, malfunct end, malfunction end", "The end of the downtime."
)
_DOWNTIME = Column(
    "duration",
    "downtime, down time, total downtime, breakdown duration, time lost",
    "How long it was down: hours, h:mm, or the unit in the heading.",
    _NOT_NEGATIVE,
    detail=True,
)
_COST = Column(
    "amount",
    "cost, total cost, actual cost, repair cost, costs, claim amount, amount",
    "What the repair or the claim cost; repeat to add columns.",
    detail=True,
)
_PRODUCT = Column(
    "name",
    "product, product id, product code, item code, item, model, sku, 제품",
    "Warranty: the product.",
)
_SOLD_AT = Column(
    "time",
    "sold at, sale date, date sold, sold on, ship date, purchase date, 판매일",
    "Warranty by unit: the date of sale.",
)
_CLAIMED_AT = Column(
    "time",
    "claimed at, claim date, date claimed, complaint date, return date, 접수일",
    "Warranty by unit: the date of claim.",
)
_REPORTED_AT = Column(
    "time", "entered at, received date", "Warranty by unit: when a claim became known.", detail=True
)
_LOT = Column("tag", "lot, lot no, lot number, batch, batch no", "Warranty: the lot.", detail=True)
_PART = Column("tag", "part, part no, part number, component", "Warranty: the part.", detail=True)
_UNITS = Column("quantity", limit=_NOT_NEGATIVE)
_OF_EVERY_FEED = {"id": Column("id"), "updated_at": Column("time")}


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One usable row of a feed. The store keeps it as JSON under the feed's column names."""

    id: str | None = None


class Asset(Record, frozen=True):
    asset: Annotated[str, _ASSET]
    asset_class: Annotated[str | None, _CLASS] = field(default=None, name="class")
    name: Annotated[str | None, Column("text")] = None
    in_service: Annotated[datetime | None, _IN_SERVICE] = None
    observed_from: Annotated[datetime | None, Column("time", "observed from")] = None
    retired: Annotated[datetime | None, _RETIRED] = None


class Failure(Record, frozen=True):
    asset: Annotated[str, _ASSET]
    failed_at: Annotated[datetime, _FAILED_AT]
    mode: Annotated[str | None, _MODE] = None
    restored_at: Annotated[datetime | None, _RESTORED_AT] = None
    meter: Annotated[float | None, Column("number", "meter", limit=_NOT_NEGATIVE)] = None
    date_only: bool = False
    """The source gave a day and no time, so `failed_at` is that day's first moment."""
    downtime: Annotated[float | None, _DOWNTIME] = None
    """Hours."""
    cost: Annotated[float | None, _COST] = None
    """Below zero for a credit."""


class Action(Record, frozen=True):
    """An overhaul, a redesign or a replaced part."""

    asset: Annotated[str, _ASSET]
    done_at: Annotated[datetime, Column("exact time")]
    note: Annotated[str | None, Column("text", detail=True)] = None


class Sale(Record, frozen=True):
    product: Annotated[str, _PRODUCT]
    sold_at: Annotated[datetime, _SOLD_AT]
    quantity: Annotated[float, Column("quantity", "quantity, qty, 수량")] = 1.0
    lot: Annotated[str | None, _LOT] = None


class Claim(Record, frozen=True):
    product: Annotated[str, _PRODUCT]
    claimed_at: Annotated[datetime, _CLAIMED_AT]
    quantity: Annotated[float, _UNITS] = 1.0
    sold_at: Annotated[datetime | None, _SOLD_AT] = None
    serial: Annotated[str | None, Column("identifier", "serial, serial no, serial number")] = None
    part: Annotated[str | None, _PART] = None
    lot: Annotated[str | None, _LOT] = None
    cost: Annotated[float | None, _COST] = None
    """Of the whole row, whatever its quantity."""
    reported_at: Annotated[datetime | None, _REPORTED_AT] = None

    @property
    def unit(self) -> str | None:
        """The serial, unless it is a placeholder. That is stored, being part of the row's key."""
        return None if self.serial is None or is_no_number(self.serial) else self.serial


class Withdrawal(Record, frozen=True):
    product: Annotated[str, _PRODUCT]
    sold_at: Annotated[datetime, _SOLD_AT]
    withdrawn_at: Annotated[datetime, Column("time")]
    quantity: Annotated[float, _UNITS] = 1.0


class Peer(Record, frozen=True):
    """Similar equipment elsewhere; `weight` is its similarity, from 0 to 1."""

    asset_class: Annotated[str, _CLASS] = field(name="class")
    name: Annotated[str, Column("identifier")]
    failures: Annotated[float, Column("number", limit=_NOT_NEGATIVE)]
    hours: Annotated[float, Column("number", limit=_POSITIVE)]
    weight: Annotated[float, Column("number", limit=_SHARE)] = 1.0


@dataclass(frozen=True)
class Feed:
    name: FeedName
    record: type[Record]
    subject_kind: SubjectKind
    subject_field: str
    time_field: str | None = None
    """The record waits until this time has come; without one it counts at once."""

    @cached_property
    def fields(self) -> dict[str, structs.FieldInfo]:
        """The record's, by the names that sources and the store know them by."""
        return {each.encode_name: each for each in structs.fields(self.record)}

    @cached_property
    def columns(self) -> dict[str, Column]:
        notes = ((name, note) for name, each in self.fields.items() for note in get_args(each.type))
        return {name: note for name, note in notes if isinstance(note, Column)} | _OF_EVERY_FEED

    @cached_property
    def required(self) -> tuple[str, ...]:
        return tuple(name for name, each in self.fields.items() if each.required)

    @cached_property
    def optional(self) -> tuple[str, ...]:
        return tuple(n for n in self.columns if n not in (*self.required, *_OF_EVERY_FEED))

    @cached_property
    def details(self) -> tuple[str, ...]:
        return tuple(name for name, column in self.columns.items() if column.detail)


FEEDS: dict[FeedName, Feed] = {
    feed.name: feed
    for feed in (
        Feed("assets", Asset, "asset", "asset"),
        Feed("failures", Failure, "asset", "asset", "failed_at"),
        Feed("sales", Sale, "product", "product", "sold_at"),
        Feed("claims", Claim, "product", "product", "claimed_at"),
        Feed("withdrawals", Withdrawal, "product", "product", "withdrawn_at"),
        Feed("peers", Peer, "class", "asset_class"),
        Feed("actions", Action, "asset", "asset", "done_at"),
    )
}
COLUMNS = [each for feed in FEEDS.values() for each in feed.columns.items()]
FLAGS = {name: column.help for name, column in COLUMNS if column.help}


class Flaw(NamedTuple):
    """What is wrong with a row, in the parts of a sentence. Like flaws differ only in `value`."""

    column: str
    value: str
    complaint: str

    def __str__(self) -> str:
        return " ".join(filter(None, self))


class Unusable(Struct, frozen=True, omit_defaults=True):
    """A row that could not become a record."""

    flaw: Flaw
    values: dict[str, str]
    """The mapped columns as the source gave them."""
    id: str | None = None
    subject: str | None = None
    origin: str | None = None
    """Where a person finds the row, such as `orders.csv line 12`."""

    @property
    def reason(self) -> str:
        return str(self.flaw)


class Exclusion(NamedTuple):
    """A sound record that its subject's other records leave no place for."""

    record: Record
    outcome: Literal["merged", "rejected"]
    reason: str
