"""Packs every result into `runs`, and then turns the views to them.

Each batch is committed, so a migration that was killed goes on where it was. Until the last
transaction the old tables stay whole, and the views read them.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import context, op

revision = "0013"
down_revision = "0012"

_WIDTH = 96
_BATCH = 10_000
_NO_PARENT = 1000
"""A depth at which no later run is compressed against this one."""

_Row = Sequence[Any]


def upgrade() -> None:
    db, progress = op.get_bind(), context.config.attributes["progress"]
    last = db.scalar(sa.text("SELECT max(id) FROM results")) or 0
    packer = _Packer(db)
    done = packer.done()
    while done < last:
        progress("upgrading the store", done, last)
        done = packer.pack_after(done)
        db.commit()
    if last:
        progress("upgrading the store", last, last)
    _create_views()
    _keep_newest()
    for table in ("estimates", "latest_results", "results"):
        op.drop_table(table)


class _Packer:
    def __init__(self, db: sa.Connection) -> None:
        self._db = db
        self._known = {
            table: set(db.scalars(sa.text(f"SELECT DISTINCT id FROM {table}")))
            for table in ("layouts", "shapes")
        }
        self._new: dict[str, list[_Row]] = defaultdict(list)

    def done(self) -> int:
        """The last result that has been packed."""
        query = """SELECT max(r.id + l.place) FROM runs r JOIN layouts l ON l.id = r.layout_id
            WHERE r.id = (SELECT max(id) FROM runs)"""
        return self._db.scalar(sa.text(query)) or 0

    def pack_after(self, done: int) -> int:
        results = self._db.exec_driver_sql(
            f"""SELECT id, subject_id, cycle_id, input_digest, analysis, status, reason
            FROM results WHERE id > {done} ORDER BY id LIMIT {_BATCH}"""
        ).all()
        between = f"BETWEEN {results[0].id} AND {results[-1].id}"
        estimates: dict[int, list[_Row]] = defaultdict(list)
        for row in self._db.exec_driver_sql(
            f"""SELECT result_id, position, metric, key, note, value, lower, upper
            FROM estimates WHERE result_id {between} ORDER BY result_id, position"""
        ):
            estimates[row[0]].append(row)
        for run in _runs(results):
            self._pack(run, estimates)
        while self._new:
            self._insert(*self._new.popitem())
        self._db.exec_driver_sql(
            f"""INSERT INTO plain_details SELECT id, signals, detail FROM results
            WHERE id {between} AND (signals IS NOT NULL OR detail IS NOT NULL)"""
        )
        return int(results[-1].id)

    def _pack(self, run: list[_Row], estimates: dict[int, list[_Row]]) -> None:
        parts: list[tuple[list[_Row], list[float]]] = [([], [])]
        for place, (id, _, _, _, *outcome) in enumerate(run):
            for piece, (shape, more) in enumerate(_pieces(outcome[0], estimates.get(id, []))):
                if len(parts[-1][1]) + len(more) > _WIDTH:
                    parts.append(([], []))
                layout, numbers = parts[-1]
                shape_id = self._id_of("shapes", shape)
                layout.append((place, *outcome, piece == 0, shape_id, len(numbers)))
                numbers += more
        id, subject_id, cycle_id, digest = run[0][:4]
        for part, (layout, numbers) in enumerate(parts):
            head = (id, self._id_of("layouts", layout), None, subject_id, cycle_id, part, digest)
            self._new["runs"].append((*head, None, *numbers, *[None] * (_WIDTH - len(numbers))))

    def _id_of(self, table: str, rows: list[_Row]) -> int:
        digest = hashlib.blake2b(repr(rows).encode(), digest_size=8).digest()
        id = int.from_bytes(digest, signed=True)
        if rows and id not in self._known[table]:
            self._known[table].add(id)
            self._new[table] += [(id, *row) for row in rows]
        return id

    def _insert(self, table: str, rows: list[_Row]) -> None:
        cursor: Any = self._db.connection.cursor()
        if self._db.dialect.name == "sqlite":
            marks = ", ".join("?" * len(rows[0]))
            cursor.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
            return
        with cursor.copy(f"COPY {table} FROM STDIN") as stream:
            for row in rows:
                stream.write_row(row)


def _runs(results: Sequence[_Row]) -> Iterator[list[_Row]]:
    """Results with ids in a row, of different analyses of one subject, cycle and input."""
    run: list[_Row] = []
    for result in results:
        follows = run and result[0] == run[-1][0] + 1 and result[1:4] == run[-1][1:4]
        if run and (not follows or any(result[4] == other[4] for other in run)):
            yield run
            run = []
        run.append(result)
    yield run


def _pieces(analysis: str, estimates: list[_Row]) -> Iterator[tuple[list[_Row], list[float]]]:
    """The shape and the numbers of as many as fit into one row."""
    shape: list[_Row] = []
    numbers: list[float] = []
    for _, position, metric, key, note, *values in estimates:
        if len(numbers) + 3 - values.count(None) > _WIDTH:
            yield shape, numbers
            shape, numbers = [], []
        places = []
        for value in values:
            places.append(None if value is None else len(numbers))
            if value is not None:
                numbers.append(value)
        shape.append((position, analysis, metric, key, note, *places))
    yield shape, numbers


def _number(at: str, low: int = 0, high: int = _WIDTH) -> str:
    """The column of that place, found by halving."""
    if high - low <= 6:
        cases = " ".join(f"WHEN {place} THEN r.n{place}" for place in range(low, high))
        return f"CASE {at} {cases} END"
    middle = (low + high) // 2
    below, above = _number(at, low, middle), _number(at, middle, high)
    return f"CASE WHEN {at} < {middle} THEN {below} ELSE {above} END"


def _create_views() -> None:
    result_id, parts = "r.id + l.place", "runs r JOIN layouts l ON l.id = r.layout_id"
    if op.get_bind().dialect.name == "sqlite":
        op.execute(f"INSERT INTO result_ids SELECT {result_id}, r.id FROM {parts} WHERE l.opens")
        parts += f" JOIN result_ids i ON i.id = {result_id} AND i.run_id = r.id"
    else:
        # On a bare sum of two tables' columns, the planner may join by comparing every pair.
        parts += f" CROSS JOIN LATERAL (SELECT {result_id} AS id OFFSET 0) i"
    of_run = "r.id AS run_id, r.subject_id, r.cycle_id, r.input_digest, i.id AS result_id"
    numbers = ", ".join(
        f"CAST({_number(f'l.start + s.{name}_at')} AS DOUBLE PRECISION) AS {name}"
        for name in ("value", "lower", "upper")
    )
    op.execute(f"""CREATE VIEW stored_results AS SELECT {of_run}, l.analysis, l.status, l.reason
        FROM {parts} WHERE l.opens""")
    op.execute(f"""CREATE VIEW stored_estimates AS
        SELECT {of_run}, s.analysis, s.position, s.metric, s.key, {numbers}, s.note
        FROM {parts} JOIN shapes s ON s.id = l.shape_id""")

    result = "c.as_of, s.kind AS subject_kind, s.name AS subject, r.analysis"
    origin = """s.class_name AS asset_class, r.cycle_id AS cycle, c.version,
        c.settings_digest AS settings, r.input_digest, r.result_id"""
    newest = "newest_results n ON n.subject_id = s.id"
    same = "n.run_id = r.run_id AND n.analysis = r.analysis"
    cycle = "JOIN cycles c ON c.id = r.cycle_id"
    history = f"subjects s JOIN {{}} r ON r.subject_id = s.id {cycle}"
    latest = f"subjects s JOIN {newest} JOIN {{}} r ON {same} {cycle}"
    details = f"""LEFT JOIN plain_details p ON p.result_id = r.result_id
        LEFT JOIN {newest} AND {same}"""
    for name, rows, detail, more in (
        ("history", history, "coalesce(p.detail, n.detail)", details),
        ("latest", latest, "n.detail", ""),
    ):
        _replace_view(
            f"result_{name}",
            f"""SELECT {result}, r.status, r.reason, {detail} AS detail, {origin}, c.hindsight,
                r.run_id
            FROM {rows.format("stored_results")} {more}""",
        )
        _replace_view(
            f"estimate_{name}",
            f"""SELECT {result}, r.metric, r.key, r.value, r.lower, r.upper, r.note, {origin},
                r.position, c.hindsight, r.run_id
            FROM {rows.format("stored_estimates")}""",
        )


def _replace_view(name: str, query: str) -> None:
    # PostgreSQL keeps a replaced view's grants, and the views that users built on it.
    if op.get_bind().dialect.name == "postgresql":
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
    else:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {query}")


def _keep_newest() -> None:
    run_id = "(SELECT max(id) FROM runs WHERE id <= l.result_id)"
    op.execute(f"""INSERT INTO newest_results
        SELECT l.subject_id, l.analysis, {run_id}, {_NO_PARENT}, l.status, l.concern, r.signals,
            r.detail, NULL
        FROM latest_results l JOIN results r ON r.id = l.result_id""")
    op.execute(f"""INSERT INTO outlooks
        SELECT subject_id, {run_id}, status = 'skipped', expected_cost, expected_downtime,
            expected_failures
        FROM latest_results l WHERE analysis = 'outlook'""")
    op.execute("""UPDATE subjects
        SET concern = (SELECT max(concern) FROM latest_results WHERE subject_id = subjects.id)""")
