"""`[sources.NAME]`: a database or a folder of files, and the feeds that it gives."""

import codecs
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from monitor.config.base import LocalPath, PositiveSpan, Section, Span, Zone, suggestion
from monitor.config.urls import DatabaseUrl
from monitor.domain.records import FEEDS, FeedName

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

_FILE_KEYS = ("keep", "drop", "encoding", "delimiter", "sheet")
_MOST_JOINED = {"number": 1, "quantity": 1, "duration": 1, "time": 2, "exact time": 2}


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
    url: DatabaseUrl | None = None
    path: LocalPath | None = None

    assets: str | None = None
    failures: str | None = None
    sales: str | None = None
    claims: str | None = None
    withdrawals: str | None = None
    peers: str | None = None
    actions: str | None = None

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

    keep: dict[FeedName, dict[str, _Values]] = Field(default_factory=dict)
    """A row is read only if each of these headings has one of its values."""
    drop: dict[FeedName, dict[str, _Values]] = Field(default_factory=dict)
    """A row is left out if any of these headings has one of its values."""
    encoding: Annotated[str, AfterValidator(_codec)] | None = None
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    sheet: str | dict[FeedName, str] | None = None

    @model_validator(mode="after")
    def _one_place_and_some_feed(self) -> Self:
        if (self.url is None) == (self.path is None):
            raise ValueError("give either 'url' for a database or 'path' for files")
        if not self.feeds:
            raise ValueError(f"give at least one feed: {', '.join(FEEDS)}")
        for key in _FILE_KEYS if self.url else ():
            if getattr(self, key):
                raise ValueError(f"{key!r} is for files; a query selects its rows with WHERE")
        return self

    @model_validator(mode="after")
    def _mappings_fit_the_feeds(self) -> Self:
        for key in ("columns", "constants", "keep", "drop"):
            for feed in getattr(self, key).keys() - self.feeds.keys():
                raise ValueError(f"{key}.{feed} is set, but the source has no {feed!r} feed")
        for feed in self.feeds:
            mapped, constants = self.columns.get(feed, {}), self.constants.get(feed, {})
            known = list(FEEDS[feed].columns)
            for name in (*mapped, *constants):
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

    def setting(self, key: str, value: str | None = None) -> str:
        """How the user of this source gives a setting, for a message that advises it."""
        return key if value is None else f'{key} = "{value}"'

    def title_of(self, column: str, heading: str) -> str:
        """What messages call a feed's column."""
        return column

    def sheet_of(self, feed: FeedName) -> str | None:
        return self.sheet.get(feed) if isinstance(self.sheet, dict) else self.sheet

    @property
    def feeds(self) -> dict[FeedName, str]:
        """Each feed's query, file name or glob."""
        return {name: getattr(self, name) for name in FEEDS if getattr(self, name) is not None}
