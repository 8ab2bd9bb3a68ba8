"""Cycles that a replay made are marked, and so are their results in the views."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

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
    flag = sa.Column("hindsight", sa.Boolean, server_default=sa.false(), nullable=False)
    op.add_column("cycles", flag)
    for name, results in (("history", _HISTORY), ("latest", _LATEST)):
        _replace_view(
            f"result_{name}",
            f"""SELECT {_RESULT}, r.status, r.reason, r.detail, {_ORIGIN}, c.hindsight
            FROM {results}""",
        )
        _replace_view(
            f"estimate_{name}",
            f"""SELECT {_RESULT}, e.metric, e.key, e.value, e.lower, e.upper, e.note,
                {_ORIGIN}, e.position, c.hindsight
            FROM {results} JOIN estimates e ON e.result_id = r.id""",
        )


def _replace_view(name: str, query: str) -> None:
    # PostgreSQL keeps a replaced view's grants, and the views that users built on it.
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
    else:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {query}")
