"""The tables as they are today. `migrations/` says how a store gets there, and holds the views."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Column, ForeignKey, Index, Table, Text

REVISION = "0013"


class UtcTime(sa.TypeDecorator[datetime]):
    """A moment in UTC. SQLite would drop the offset, so there it is ISO 8601 text."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def load_dialect_impl(self, dialect: sa.Dialect) -> sa.types.TypeEngine[Any]:
        return sa.Text() if dialect.name == "sqlite" else sa.DateTime(timezone=True)

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> Any:
        if value is None:
            return None
        if value.tzinfo is None:
            raise ValueError(f"the time {value} has no zone")
        return value.astimezone(UTC).isoformat() if dialect.name == "sqlite" else value

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        if isinstance(value, str):
            return datetime.fromisoformat(value)
        return None if value is None else value.astimezone(UTC)


Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Json = sa.JSON(none_as_null=True)
metadata = sa.MetaData()


def _required(name: str, kind: Any, *more: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *more, nullable=False, **options)


def _flag(name: str) -> Column[Any]:
    return _required(name, sa.Boolean, server_default=sa.false())


def _count(name: str) -> Column[Any]:
    return _required(name, sa.Integer, server_default="0")


settings = Table(
    "settings",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("body", Text),
)

cycles = Table(
    "cycles",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("as_of", UtcTime, index=True),
    _required("started_at", UtcTime),
    Column("finished_at", UtcTime),
    _required("version", Text),
    _required("settings_digest", Text, ForeignKey("settings.digest")),
    Column("summary", Json),
    _flag("hindsight"),
)

# Small facts that belong to no other table, such as when the last digest was sent.
marks = Table(
    "marks",
    metadata,
    Column("name", Text, primary_key=True),
    _required("at", UtcTime),
)

troubles = Table(
    "troubles",
    metadata,
    Column("kind", Text, primary_key=True),
    _required("since", UtcTime),
    _required("cause", Text),
    Column("told_at", UtcTime),
    _flag("over"),
)

feeds = Table(
    "feeds",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("source", Text),
    _required("name", Text),
    _flag("active"),
    Column("definition", Text),
    Column("mark", Text),
    Column("fingerprint", Text),
    Column("doubted_fingerprint", Text),
    Column("doubted_at", UtcTime),
    Column("last_keys", Json),
    Column("pulled_at", UtcTime),
    Column("reconciled_at", UtcTime),
    Column("newest_at", UtcTime),
    Column("judged_newest_at", UtcTime),
    _count("rows"),
    _count("filtered"),
    _flag("baselined"),
    _required("health", Text, server_default="ok"),
    Column("problem", Text),
    Column("warnings", Json),
    _count("attempts"),
    Column("retry_at", UtcTime),
    _flag("confirmed"),
    _count("missing"),
    Column("doubts", Json),
    sa.UniqueConstraint("source", "name"),
)

intakes = Table(
    "intakes",
    metadata,
    Column("feed_id", sa.Integer, primary_key=True),
    Column("day", sa.Date, primary_key=True),
    _required("lost", sa.Integer),
    _required("late", sa.Integer),
    Column("lag_days", sa.Double),
)

notices = Table(
    "notices",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("cycle_id", sa.Integer),
    _required("at", UtcTime),
    _required("headline", Text),
    _required("detail", Text),
    _flag("told"),
    _required("topic", Text, server_default="rows"),
)

entered_actions = Table(
    "entered_actions",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("asset", Text, index=True),
    _required("done_at", UtcTime),
    Column("note", Text),
    Column("entered_by", Text),
    _required("entered_at", UtcTime),
    _flag("removed"),
    _flag("taken_up"),
)

told_verdicts = Table(
    "told_verdicts",
    metadata,
    _required("asset", Text, index=True),
    _required("done_at", UtcTime),
)

# Every row of every feed. One with a `problem` is unusable. `copy` tells equal keys apart.
# The bulk tables have no foreign keys, which would triple the cost of writing them.
records = Table(
    "records",
    metadata,
    Column("feed_id", sa.Integer, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("copy", sa.Integer, primary_key=True),
    Column("subject", Text),
    Column("at", UtcTime),
    _required("body", Text),
    Column("problem", Text),
    _required("first_cycle_id", sa.Integer),
    Index("records_by_subject", "subject", "feed_id"),
    Index("records_by_time", "feed_id", "at"),
    Index(
        "records_with_problem",
        "feed_id",
        sqlite_where=sa.text("problem IS NOT NULL"),
        postgresql_where=sa.text("problem IS NOT NULL"),
    ),
)

bunches = Table(
    "bunches",
    metadata,
    Column("first_at", UtcTime, primary_key=True),
    _required("last_at", UtcTime),
)

subjects = Table(
    "subjects",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("kind", Text),
    _required("name", Text),
    Column("label", Text),
    Column("class_name", Text, index=True),
    _flag("present"),
    _count("failures"),
    Column("feed_ids", Json),
    Column("newest_at", UtcTime),
    # What is still to be done for the subject, so that a killed cycle is finished by the next.
    Column("due_at", UtcTime),
    Column("analysed_at", UtcTime),
    Column("analysed_with", Text),
    _flag("awaits_class"),
    _flag("judgement_due"),
    _flag("corrected"),
    Column("judged_newest_at", UtcTime),
    Column("judged_with", Text),
    Column("tag", Text, index=True),
    Column("concern", sa.Double),
    sa.UniqueConstraint("name", "kind"),
)

# Each asset's incidents, packed, so that a class is analysed without reading its records again.
histories = Table(
    "histories",
    metadata,
    Column("subject_id", sa.Integer, primary_key=True, autoincrement=False),
    _required("body", sa.LargeBinary),
)

cards = Table(
    "cards",
    metadata,
    Column("subject_id", sa.Integer, primary_key=True, autoincrement=False),
    Column("last_failure_at", UtcTime),
    _required("recent_failures", sa.Integer),
    # When the oldest of them stops being recent.
    Column("recount_at", UtcTime, index=True),
    Column("mtbf", sa.Double),
    Column("meter_unit", Text),
    Column("availability", sa.Double),
    Column("retired_at", UtcTime),
    _required("words", Text),
    _required("modes", Json),
    _required("recent", Json),
)

exclusions = Table(
    "exclusions",
    metadata,
    _required("subject_id", sa.Integer, index=True),
    _required("feed_id", sa.Integer),
    _required("key", Text),
    _required("copy", sa.Integer),
    _required("outcome", Text),
    _required("reason", Text),
)

RUN_WIDTH = 96

# The results that one subject got in one go. A row for each number would be six times the size,
# so a row holds many, and its layout says what they are. A long run goes on in further parts.
runs = Table(
    "runs",
    metadata,
    # That of its first result. The others count on from it.
    Column("id", Id, primary_key=True, autoincrement=False),
    _required("layout_id", sa.BigInteger),
    # The run whose details these were compressed against.
    Column("parent_id", Id),
    _required("subject_id", sa.Integer, index=True),
    _required("cycle_id", sa.Integer, index=True),
    Column("part", sa.SmallInteger, primary_key=True),
    _required("input_digest", Text),
    Column("details", sa.LargeBinary),
    *(Column(f"n{place}", sa.Double) for place in range(RUN_WIDTH)),
)

# The results in a row of `runs`. A layout's id, like a shape's, is a digest of its content.
layouts = Table(
    "layouts",
    metadata,
    Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
    Column("place", sa.SmallInteger, primary_key=True),
    _required("analysis", Text),
    _required("status", Text),
    Column("reason", Text),
    # False where the result began in an earlier part.
    _required("opens", sa.Boolean),
    _required("shape_id", sa.BigInteger),
    _required("start", sa.SmallInteger),
    sqlite_with_rowid=False,
)

# The estimates of a result, and how far from its `start` their numbers stand.
shapes = Table(
    "shapes",
    metadata,
    Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
    Column("position", sa.Integer, primary_key=True),
    # Again, since with a condition on each table the planner expects a hundredth of the rows.
    _required("analysis", Text),
    _required("metric", Text),
    _required("key", Text),
    Column("note", Text),
    _required("value_at", sa.SmallInteger),
    Column("lower_at", sa.SmallInteger),
    Column("upper_at", sa.SmallInteger),
    sqlite_with_rowid=False,
)

# Filled only in SQLite, which cannot join on a sum and would else compare every pair of results.
result_ids = Table(
    "result_ids",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    _required("run_id", Id),
)

# Those of format 1, which stay readable in the views.
plain_details = Table(
    "plain_details",
    metadata,
    Column("result_id", Id, primary_key=True, autoincrement=False),
    Column("signals", Text),
    Column("detail", Text),
)

newest_results = Table(
    "newest_results",
    metadata,
    Column("subject_id", sa.Integer, primary_key=True),
    Column("analysis", Text, primary_key=True),
    _required("run_id", Id),
    # How many ancestors its run has.
    _required("depth", sa.SmallInteger),
    _required("status", Text),
    Column("concern", sa.Double),
    Column("signals", Text),
    Column("detail", Text),
    Column("memo", Text),
    Index("newest_results_by_status", "status", "analysis"),
)

# What the watch list ranks by, in rows narrow enough to sort a whole fleet for each page.
outlooks = Table(
    "outlooks",
    metadata,
    Column("subject_id", sa.Integer, primary_key=True, autoincrement=False),
    _required("run_id", Id),
    _required("absent", sa.Boolean),
    Column("cost", sa.Double),
    Column("downtime", sa.Double),
    Column("failures", sa.Double),
)


def _view(name: str, *columns: str) -> sa.TableClause:
    of_run = ("run_id", "subject_id", "cycle_id", "result_id", "analysis")
    return sa.table(name, *map(sa.column, (*of_run, *columns)))


# The views that unpack `runs`. Look them up by `run_id`, `subject_id` or `cycle_id`.
results = _view("stored_results", "input_digest", "status", "reason")
estimates = _view(
    "stored_estimates", "position", "metric", "key", "value", "lower", "upper", "note"
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("kind", Text),
    _required("subject_kind", Text),
    _required("subject", Text, index=True),
    _required("direction", Text),
    _required("severity", Text),
    _required("status", Text),
    _flag("historical"),
    _required("changed_at", UtcTime),
    _required("detected_at", UtcTime),
    _required("raised_at", UtcTime),
    _required("summary", Text),
    Column("signal", Text),
    Column("fault", Text),
    Column("note", Text),
    Column("report_html", Text),
    Column("report_pdf", Text),
    Column("follows_id", sa.Integer),
    Column("causes", Text),
    _flag("false_alarm"),
    Column("noted_by", Text),
    Column("noted_at", UtcTime),
    Column("scope", Text),
)

# Each step in an alert's life with the alert as it then stood, and each source's baseline.
events = Table(
    "events",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("kind", Text),
    _required("at", UtcTime),
    Column("alert_id", sa.Integer, ForeignKey("alerts.id"), index=True),
    Column("alert", Text),
    Column("note", Text),
    _flag("reported"),
    Column("who", Text),
)

mutes = Table(
    "mutes",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("subject_kind", Text),
    _required("subject", Text),
    Column("until", sa.Date),
    Column("note", Text),
    _required("who", Text),
    _required("at", UtcTime),
)

# A result of each run that stood when an alert was raised or closed. Thinning never removes those.
evidence = Table(
    "evidence",
    metadata,
    Column("result_id", Id, primary_key=True),
    Column("alert_id", sa.Integer, ForeignKey("alerts.id"), primary_key=True),
)

messages = Table(
    "messages",
    metadata,
    Column("id", sa.Integer, primary_key=True),
    _required("channel", Text),
    _required("token", Text, unique=True),
    _required("created_at", UtcTime),
    _required("title", Text),
    Column("content", sa.LargeBinary),
)

outbox = Table(
    "outbox",
    metadata,
    Column("message_id", sa.Integer, ForeignKey("messages.id"), primary_key=True),
    Column("recipient", Text, primary_key=True),
    _required("status", Text, server_default="waiting"),
    _count("attempts"),
    Column("retry_at", UtcTime),
    Column("error", Text),
    Column("sent_at", UtcTime),
)
