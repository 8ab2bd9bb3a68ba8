"""The first format of the store."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Time = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")
Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_RESULT = "r.as_of, s.kind AS subject_kind, s.name AS subject, r.analysis"
_ORIGIN = """s.class_name AS asset_class, r.cycle_id AS cycle, c.version,
    c.settings_digest AS settings, r.input_digest, r.id AS result_id"""
_HISTORY = """subjects s
    JOIN results r ON r.subject_id = s.id
    JOIN cycles c ON c.id = r.cycle_id"""
_LATEST = """subjects s
    JOIN latest_results l ON l.subject_id = s.id
    JOIN results r ON r.id = l.result_id
    JOIN cycles c ON c.id = r.cycle_id"""


def upgrade() -> None:
    _create_tables()
    for name, results in (("history", _HISTORY), ("latest", _LATEST)):
        op.execute(f"""CREATE VIEW result_{name} AS
            SELECT {_RESULT}, r.status, r.reason, r.detail, {_ORIGIN} FROM {results}""")
        op.execute(f"""CREATE VIEW estimate_{name} AS
            SELECT {_RESULT}, e.metric, e.key, e.value, e.lower, e.upper, e.note,
                {_ORIGIN}, e.position
            FROM {results} JOIN estimates e ON e.result_id = r.id""")
    op.execute("""CREATE VIEW alert_history AS
        SELECT id, kind, subject_kind, subject, direction, severity, status, historical,
            changed_at, detected_at, raised_at, summary, note, report_html, report_pdf
        FROM alerts""")


def _create_tables() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject_kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("direction", sa.Text, nullable=False),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("historical", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("changed_at", Time, nullable=False),
        sa.Column("detected_at", Time, nullable=False),
        sa.Column("raised_at", Time, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("signal", sa.Text),
        sa.Column("fault", sa.Text),
        sa.Column("note", sa.Text),
        sa.Column("report_html", sa.Text),
        sa.Column("report_pdf", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_alerts_subject", "alerts", ["subject"])
    op.create_table(
        "estimates",
        sa.Column("result_id", Id, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("metric", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("lower", sa.Double),
        sa.Column("upper", sa.Double),
        sa.Column("note", sa.Text),
        sa.PrimaryKeyConstraint("result_id", "position"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "exclusions",
        sa.Column("subject_id", sa.Integer, nullable=False),
        sa.Column("feed_id", sa.Integer, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("copy", sa.Integer, nullable=False),
        sa.Column("outcome", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
    )
    op.create_index("ix_exclusions_subject_id", "exclusions", ["subject_id"])
    op.create_table(
        "feeds",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("active", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("definition", sa.Text),
        sa.Column("mark", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("doubted_fingerprint", sa.Text),
        sa.Column("doubted_at", Time),
        sa.Column("last_keys", sa.JSON),
        sa.Column("pulled_at", Time),
        sa.Column("reconciled_at", Time),
        sa.Column("newest_at", Time),
        sa.Column("judged_newest_at", Time),
        sa.Column("rows", sa.Integer, server_default="0", nullable=False),
        sa.Column("filtered", sa.Integer, server_default="0", nullable=False),
        sa.Column("baselined", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("health", sa.Text, server_default="ok", nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("warnings", sa.JSON),
        sa.Column("attempts", sa.Integer, server_default="0", nullable=False),
        sa.Column("retry_at", Time),
        sa.Column("confirmed", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("source", "name"),
    )
    op.create_table(
        "histories",
        sa.Column("subject_id", sa.Integer, autoincrement=False, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("subject_id"),
    )
    op.create_table(
        "latest_results",
        sa.Column("subject_id", sa.Integer, nullable=False),
        sa.Column("analysis", sa.Text, nullable=False),
        sa.Column("result_id", Id, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("signalled", sa.Boolean, nullable=False),
        sa.Column("concern", sa.Double),
        sa.PrimaryKeyConstraint("subject_id", "analysis"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "marks",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("at", Time, nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "messages",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("created_at", Time, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("token"),
    )
    op.create_table(
        "records",
        sa.Column("feed_id", sa.Integer, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("copy", sa.Integer, nullable=False),
        sa.Column("subject", sa.Text),
        sa.Column("at", Time),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("first_cycle_id", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("feed_id", "key", "copy"),
    )
    op.create_index("records_by_subject", "records", ["subject", "feed_id"])
    op.create_index("records_by_time", "records", ["feed_id", "at"])
    op.create_index(
        "records_with_problem",
        "records",
        ["feed_id"],
        sqlite_where=sa.text("problem IS NOT NULL"),
        postgresql_where=sa.text("problem IS NOT NULL"),
    )
    op.create_table(
        "results",
        sa.Column("id", Id, autoincrement=False, nullable=False),
        sa.Column("subject_id", sa.Integer, nullable=False),
        sa.Column("analysis", sa.Text, nullable=False),
        sa.Column("cycle_id", sa.Integer, nullable=False),
        sa.Column("as_of", Time, nullable=False),
        sa.Column("input_digest", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("signals", sa.Text),
        sa.Column("detail", sa.Text),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_results_as_of", "results", ["as_of"])
    op.create_index("results_by_subject", "results", ["subject_id", "analysis", "id"])
    op.create_table(
        "settings",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_table(
        "subjects",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("class_name", sa.Text),
        sa.Column("present", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("failures", sa.Integer, server_default="0", nullable=False),
        sa.Column("feed_ids", sa.JSON),
        sa.Column("newest_at", Time),
        sa.Column("due_at", Time),
        sa.Column("analysed_at", Time),
        sa.Column("analysed_with", sa.Text),
        sa.Column("prior_due", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("judgement_due", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("corrected", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.Column("judged_newest_at", Time),
        sa.Column("judged_with", sa.Text),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name", "kind"),
    )
    op.create_index("ix_subjects_class_name", "subjects", ["class_name"])
    op.create_table(
        "cycles",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("as_of", Time, nullable=False),
        sa.Column("started_at", Time, nullable=False),
        sa.Column("finished_at", Time),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("settings_digest", sa.Text, nullable=False),
        sa.Column("summary", sa.JSON),
        sa.ForeignKeyConstraint(
            ["settings_digest"],
            ["settings.digest"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_cycles_as_of", "cycles", ["as_of"])
    op.create_table(
        "events",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("at", Time, nullable=False),
        sa.Column("alert_id", sa.Integer),
        sa.Column("alert", sa.Text),
        sa.Column("note", sa.Text),
        sa.Column("reported", sa.Boolean, server_default=sa.false(), nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"],
            ["alerts.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_events_alert_id", "events", ["alert_id"])
    op.create_table(
        "evidence",
        sa.Column("result_id", Id, nullable=False),
        sa.Column("alert_id", sa.Integer, nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"],
            ["alerts.id"],
        ),
        sa.PrimaryKeyConstraint("result_id", "alert_id"),
    )
    op.create_table(
        "outbox",
        sa.Column("message_id", sa.Integer, nullable=False),
        sa.Column("recipient", sa.Text, nullable=False),
        sa.Column("status", sa.Text, server_default="waiting", nullable=False),
        sa.Column("attempts", sa.Integer, server_default="0", nullable=False),
        sa.Column("retry_at", Time),
        sa.Column("error", sa.Text),
        sa.Column("sent_at", Time),
        sa.ForeignKeyConstraint(
            ["message_id"],
            ["messages.id"],
        ),
        sa.PrimaryKeyConstraint("message_id", "recipient"),
    )
