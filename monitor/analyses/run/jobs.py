"""What a worker is given and what it gives back. Neither holds a connection or a secret."""

from dataclasses import dataclass, field
from datetime import datetime

from monitor.config.analysis import Settings
from monitor.domain.analyses import ANALYSES
from monitor.domain.bunches import Bunch
from monitor.domain.cards import Card
from monitor.domain.records import FeedName, Subject
from monitor.domain.register import Succession
from monitor.siblings import Siblings
from monitor.store.histories import Members
from monitor.store.packing import Newest, PackedRun
from monitor.store.records import Bundle, StoredRecord

WITH_CLASS = {name: analysis for name, analysis in ANALYSES.items() if analysis.with_class}


@dataclass
class Job:
    subject: Subject
    id: int = 0
    records: list[Bundle] = field(default_factory=list)
    history: bytes | None = None
    """In place of the records, of an asset to which nothing has happened but time."""
    members: Members = field(default_factory=Members)
    newest: dict[int, list[Newest]] = field(default_factory=dict)
    """The results that the job will supersede, by subject id."""
    refusal: str | None = None
    """Why the subject is not to be analysed; each of its analyses then fails with this reason."""
    tag: str | None = None
    """Of a former holder: the tag whose records these are."""
    lenders: list[bytes] | None = None
    """The fleet's histories, when `members` are not a class but assets that borrow from it."""


@dataclass(frozen=True)
class Batch:
    jobs: list[Job]
    as_of: datetime
    settings: Settings
    feed_names: dict[int, FeedName]
    version: str
    members_only: bool = False
    """Of a class, only its members' results are wanted."""
    bunches: list[Bunch] = field(default_factory=list, kw_only=True)
    lenders_only: bool = False
    """A product that borrows from its siblings is left until they have been analysed."""
    siblings: Siblings | None = None
    sightings: dict[int, tuple[float, float]] = field(default_factory=dict)
    """For the cycles that brought the products' rows: the stamps of the one before, and its own."""


@dataclass
class Outcome:
    subject: Subject
    run: PackedRun | None = None
    any_estimate: bool = False
    failure: str | None = None
    """Why the first of its analyses failed, if any did."""
    records_read: bool = True
    """False after a refresh, or if it failed as a whole. What the store knew of it then stands."""
    deferred: bool = False
    present: bool = True
    label: str | None = None
    class_name: str | None = None
    failures: int = 0
    feed_ids: list[int] = field(default_factory=list)
    newest_at: datetime | None = None
    due_at: datetime | None = None
    """When something that is already known will change the subject's results."""
    history: bytes | None = None
    card: Card | None = None
    succession: Succession | None = None
    exclusions: list[tuple[StoredRecord, str, str]] = field(default_factory=list)
    member_runs: dict[int, PackedRun | None] = field(default_factory=dict)
    """Of a class: those of its assets that needed their classmates, by subject id."""
