"""`[sources.NAME]`: a database or a folder of files, and the feeds that it gives."""

import codecs
import json
from datetime import timedelta
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from monitor.config.base import LocalPath, PositiveSpan, Section, Span, Zone, suggestion
from monitor.config.urls import DatabaseUrl
from monitor.domain.records import FEEDS, FeedName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

_FILE_KEYS = (
    "keep",
    "drop",
    "optional",
    "encoding",
    "delimiter",
    "sheet",
    "swapped_dates",
    "distinct",
)
_MOST_JOINED = dict.fromkeys(("number", "quantity", "duration"), 1)
_MOST_JOINED |= dict.fromkeys(("time", "exact time", "old time"), 5)


def _texts(value: object) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _codec(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(f"{name!r} is not an encoding such as 'cp1252' or 'cp949'") from None
    return codecs.lookup(name).name


_Values = Annotated[tuple[str, ...], BeforeValidator(_texts)]
_Headings = Annotated[_Values, AfterValidator(lambda headings: tuple(filter(None, headings)))]
_Constant = Annotated[str, BeforeValidator(str)]


class Source(Section):
    by_flags: ClassVar[bool] = False
    """It was made from the flags of `analyze`, so advice names those."""

    url: DatabaseUrl | None = None
    path: LocalPath | None = None

    assets: str | None = None
    failures: str | None = None
    sales: str | None = None
    claims: str | None = None
    withdrawals: str | None = None
    peers: str | None = None
    actions: str | None = None

    prefix: str | None = None
    """Put before its subjects' names. Empty says that another source's namesakes are the same."""
    timezone: Zone | None = None
    """The zone of times that name none; the top-level `timezone` by default."""
    timeout: PositiveSpan = timedelta(minutes=10)
    overlap: Span = timedelta(hours=1)
    """How far behind the newest `updated_at` a pull starts, to catch late commits."""
    deletions: Literal["follow", "ignore"] = "follow"
    """`ignore` keeps rows that leave the feed, for exports that hold only recent months."""
    silent_after: PositiveSpan | None = None
    """How long without a new record is a fault; learnt from the feed's rhythm by default."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    downtime_unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    columns: dict[FeedName, dict[str, _Headings]] = Field(default_factory=dict)
    """A feed's column and its heading in the source. Several are joined; `""` reads none."""
    constants: dict[FeedName, dict[str, _Constant]] = Field(default_factory=dict)
    """A feed's column and the value that it has in every row."""
    or_else: dict[FeedName, dict[str, str]] = Field(default_factory=dict)
    """A feed's column and the heading to read where its own is empty."""
    fallback: dict[FeedName, str] = Field(default_factory=dict)
    """The query to use where the feed's own names a table that does not exist."""

    keep: dict[FeedName, dict[str, _Values]] = Field(default_factory=dict)
    """A row is read only if each of these headings has one of its values."""
    drop: dict[FeedName, dict[str, _Values]] = Field(default_factory=dict)
    """A row is left out if any of these headings has one of its values."""
    optional: _Values = ()
    """Headings in `keep`, `drop` and `or_else` that a file may lack."""
    encoding: Annotated[str, AfterValidator(_codec)] | None = None
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    sheet: str | dict[FeedName, str] | None = None
    swapped_dates: bool | None = None
    """Whether Excel swapped day and month in the cells that it converted; judged by default."""
    distinct: tuple[FeedName, ...] = ()
    """Feeds whose equal records count once, such as a register that is read from the failures."""

    first_age: Literal[0, 1] | None = None
    """In a Nevada chart: the periods from a sale to its row's first cell of claims."""
    cumulative: bool | None = None
    """A Nevada chart's claims are running totals."""

    @model_validator(mode="after")
    def _one_place_and_some_feed(self) -> Self:
        if (self.url is None) == (self.path is None):
            raise ValueError("give either 'url' for a database or 'path' for files")
        if not self.feeds:
            raise ValueError(f"give at least one feed: {', '.join(FEEDS)}")
        if self.fallback and not self.url:
            raise ValueError("'fallback' is for a database")
        for key in _FILE_KEYS if self.url else ():
            if getattr(self, key):
                raise ValueError(f"{key!r} is for files; a query selects its rows with WHERE")
        return self

    @model_validator(mode="after")
    def _mappings_fit_the_feeds(self) -> Self:
        for key in ("columns", "constants", "or_else", "fallback", "keep", "drop"):
            for feed in getattr(self, key).keys() - self.feeds.keys():
                raise ValueError(f"{key}.{feed} is set, but the source has no {feed!r} feed")
        for feed in self.feeds:
            mapped, constants = self.columns.get(feed, {}), self.constants.get(feed, {})
            known = list(FEEDS[feed].columns)
            for name in (*mapped, *constants, *self.or_else.get(feed, ())):
                if name not in known:
                    hint = suggestion(name, known) or f"; its columns are {', '.join(known)}"
                    raise ValueError(f"the {feed} feed has no column {name!r}{hint}")
            for name, headings in mapped.items():
                least = int(name in FEEDS[feed].required)
                most = _MOST_JOINED.get(FEEDS[feed].columns[name].kind, len(headings))
                if name in constants:
                    raise ValueError(f"{feed}.{name} is both in 'columns' and in 'constants'")
                if not least <= len(headings) <= max(most, least):
                    raise ValueError(f"columns.{feed}.{name} cannot be {len(headings)} columns")
        return self

    def setting(self, key: str, value: str | int | None = None) -> str:
        """How the user of this source gives a setting, for a message that advises it."""
        return key if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"

    def switch(self, key: str, *, on: bool) -> str:
        return self.setting(key, on)

    def leaving_out(self, heading: str, values: list[str]) -> str:
        """Advice on failures with these values."""
        if self.url:
            quoted = ", ".join("'" + value.replace("'", "''") + "'" for value in values)
            return f"add {heading} NOT IN ({quoted}) to the WHERE of the failures query"
        key, listed = (json.dumps(each, ensure_ascii=False) for each in (heading, values))
        return f"set drop.failures = {{ {key} = {listed} }}"

    def title_of(self, column: str, heading: str) -> str:
        """What messages call a feed's column."""
        return column

    def sheet_of(self, feed: FeedName) -> str | None:
        return self.sheet.get(feed) if isinstance(self.sheet, dict) else self.sheet

    @property
    def feeds(self) -> dict[FeedName, str]:
        """Each feed's query, file name or glob."""
        return {name: getattr(self, name) for name in FEEDS if getattr(self, name) is not None}
