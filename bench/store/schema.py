"""The schema, as ordered migrations. A database's `user_version` is the number of them it has had."""

from collections.abc import Callable

from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"SRVB", "big")

# The two large tables are stored in key order, without a rowid: that halves their size and write time.
_RESULTS = """
CREATE TABLE results (
    cell INTEGER NOT NULL REFERENCES cells(id), replicate INTEGER NOT NULL, status TEXT NOT NULL,
    z REAL, statistic REAL, p_value REAL, estimate REAL, se REAL, ci_low REAL, ci_high REAL, true_value REAL,
    note TEXT, params TEXT, details TEXT,
    PRIMARY KEY (cell, replicate)
) WITHOUT ROWID"""

_TRIALS = """
CREATE TABLE trials (
    source INTEGER NOT NULL REFERENCES sources(id), replicate INTEGER NOT NULL,
    patients INTEGER NOT NULL, events INTEGER NOT NULL, cut REAL NOT NULL, short INTEGER NOT NULL,
    PRIMARY KEY (source, replicate)
) WITHOUT ROWID"""

_JOINED = """
FROM cells JOIN sources ON sources.id = cells.source JOIN methods ON methods.id = cells.method
JOIN run_status ON run_status.run = sources.run JOIN results ON results.cell = cells.id"""

_ANSWER = """
results.status, results.note, z, statistic, p_value, cells.estimand, estimate, se, ci_low, ci_high,
cells.params AS params, results.params AS data_params, details, run_status.complete"""

_VIEWS = {
    "run_status": """
        SELECT runs.id AS run, runs.kind, started, command, seed, alpha, alternative,
               sum(cells.done) AS done, sum(sources.reps) AS planned,
               sum(cells.done) = sum(sources.reps) AS complete
        FROM runs JOIN sources ON sources.run = runs.id JOIN cells ON cells.source = sources.id
        GROUP BY runs.id""",
    "replicates": f"""
        SELECT sources.run, sources.name AS scenario, methods.spec AS method, replicate, true_value, {_ANSWER}
        {_JOINED} WHERE sources.kind = 'scenario'""",
    "dataset_results": f"""
        SELECT sources.run, sources.name AS dataset, sources.hash AS sha256, methods.spec AS method, {_ANSWER}
        {_JOINED} WHERE sources.kind = 'dataset'""",
    "rejection_rates": f"""
        SELECT sources.run, sources.name AS scenario, sources.effect, methods.spec AS method,
               count(*) AS reps, sum(status = 'ok') AS valid,
               total(p_value <= alpha) / count(*) AS rejection_rate, run_status.complete
        {_JOINED} WHERE sources.kind = 'scenario' AND methods.role != 'estimator' GROUP BY cells.id""",
}


def m001_create_tables(db: Database) -> None:
    def create(name: str, texts: str, *, references: dict[str, str] | None = None, **typed: type) -> None:
        links = references or {}
        columns = {"id": int, **dict.fromkeys(links, int), **dict.fromkeys(texts.split(), str), **typed}
        db.table(name).create(
            columns, pk="id", foreign_keys=[(key, table, "id") for key, table in links.items()]
        )
        for key in links:
            db.table(name).create_index([key])

    create(
        "runs", "kind command started finished alternative versions plugin_files study", seed=int, alpha=float
    )
    create(
        "sources",
        "kind name origin definition hash effect null_key grid",
        references={"run": "runs"},
        reps=int,
    )
    create("methods", "spec name role plugin version code_hash caveat", references={"run": "runs"})
    create(
        "cells", "params estimand", references={"source": "sources", "method": "methods"}, ratio=int, done=int
    )
    create("chunks", "", references={"cell": "cells"}, start=int, stop=int, seconds=float)
    db.execute(_RESULTS)
    db.execute(_TRIALS)
    for name, sql in _VIEWS.items():
        db.create_view(name, sql)


_INTERIM_TRIALS = """
CREATE TABLE interim_trials (
    source INTEGER NOT NULL REFERENCES sources(id), interim INTEGER NOT NULL, replicate INTEGER NOT NULL,
    patients INTEGER NOT NULL, events INTEGER NOT NULL, cut REAL NOT NULL, short INTEGER NOT NULL,
    PRIMARY KEY (source, interim, replicate)
) WITHOUT ROWID"""

_FINAL = "WHERE cells.interim = 0 AND"
_LOOK = """
SELECT sources.run, sources.name AS scenario, methods.spec AS method, results.replicate,
       {look} AS look, cells.interim = 0 AS final, patients, events, cut AS time, information, true_value,
       {answer} {joined}
       JOIN {table} AS seen ON seen.source = sources.id AND seen.replicate = results.replicate AND {match}"""


def _drop_duplicates(db: Database) -> None:
    """Format 1 let two extensions at once store a spec twice, with equal rows. The fuller one stays."""
    duplicates = """SELECT id FROM (SELECT id, row_number() OVER (PARTITION BY run, spec
        ORDER BY (SELECT sum(done) FROM cells WHERE method = methods.id) DESC, id) AS place FROM methods)
        WHERE place > 1"""
    for duplicate in db.execute(duplicates).fetchall():
        for table in ("results", "chunks"):
            db.execute(
                f"DELETE FROM {table} WHERE cell IN (SELECT id FROM cells WHERE method = ?)", duplicate
            )
        db.execute("DELETE FROM cells WHERE method = ?", duplicate)
        db.execute("DELETE FROM methods WHERE id = ?", duplicate)


def _add_columns(db: Database, table: str, *columns: str) -> None:
    for column in columns:
        db.execute(f"ALTER TABLE {table} ADD COLUMN {column}")


def m002_add_looks_and_rules(db: Database) -> None:
    """A cell is one look of a method on a source, and has its own number of replicates."""
    _drop_duplicates(db)
    _add_columns(db, "runs", "rules TEXT", "unreadable TEXT", "sizes TEXT")
    _add_columns(db, "methods", "summary TEXT NOT NULL DEFAULT ''")
    _add_columns(db, "cells", "interim INTEGER NOT NULL DEFAULT 0", "reps INTEGER NOT NULL DEFAULT 0")
    _add_columns(db, "cells", "held_out INTEGER")
    _add_columns(db, "results", "information REAL")
    db.execute("UPDATE cells SET reps = (SELECT reps FROM sources WHERE sources.id = cells.source)")
    db.execute(_INTERIM_TRIALS)
    last = "1 + (SELECT max(interim) FROM cells AS other WHERE other.source = sources.id)"
    parts = (
        ("cells.interim", "interim_trials", "seen.interim = cells.interim"),
        (last, "trials", "cells.interim = 0"),
    )
    views = {
        "run_status": _VIEWS["run_status"].replace("sources.reps", "cells.reps"),
        "replicates": _VIEWS["replicates"].replace("WHERE", _FINAL),
        "rejection_rates": _VIEWS["rejection_rates"].replace("WHERE", _FINAL),
        "looks": " UNION ALL ".join(
            _LOOK.format(look=look, table=table, match=match, answer=_ANSWER, joined=_JOINED)
            for look, table, match in parts
        ),
    }
    for name, sql in views.items():
        db.execute(f"DROP VIEW IF EXISTS {name}")
        db.execute(f"CREATE VIEW {name} AS {sql}")


def m003_add_traits_and_derived_checks(db: Database) -> None:
    """What a verdict must know besides the rows: a test's question and level, and why a scenario was run."""
    _add_columns(db, "methods", "traits TEXT", "stricter_alpha REAL")
    _add_columns(db, "sources", "purpose TEXT NOT NULL DEFAULT ''", "derivation TEXT")


_ROW_RANGES = """
CREATE TABLE row_ranges (
    cell INTEGER NOT NULL REFERENCES cells(id), start INTEGER NOT NULL, stop INTEGER NOT NULL,
    holder INTEGER NOT NULL REFERENCES cells(id),
    PRIMARY KEY (cell, start)
) WITHOUT ROWID"""

_SHARED_RESULTS = """
CREATE VIEW results AS SELECT row_ranges.cell, replicate, status, z, statistic, p_value, estimate, se, ci_low,
    ci_high, true_value, note, params, details, information
FROM row_ranges CROSS JOIN computed_results ON computed_results.cell = holder
    AND replicate >= row_ranges.start AND replicate < row_ranges.stop"""


def _share_results(db: Database) -> None:
    """`results` becomes a view, so that every query of it sees the rows that a run has reused."""
    db.execute("PRAGMA legacy_alter_table = ON")  # other views, the user's too, go on reading `results`
    db.execute("ALTER TABLE results RENAME TO computed_results")
    db.execute("PRAGMA legacy_alter_table = OFF")
    db.execute(_ROW_RANGES)
    db.execute(_SHARED_RESULTS)
    db.execute(f"INSERT INTO row_ranges SELECT id, 0, {2**62}, id FROM cells")
    db.execute(
        "CREATE TRIGGER cell_holds_its_rows AFTER INSERT ON cells "
        f"BEGIN INSERT OR REPLACE INTO row_ranges VALUES (new.id, 0, {2**62}, new.id); END"
    )
    db.execute("CREATE INDEX cells_by_identity ON cells (identity)")


def m004_add_questions_and_requests(db: Database) -> None:
    """What each test asks of each source, what a run must know to find its next step, and shared rows."""
    _add_columns(db, "cells", "asks TEXT", "identity TEXT")
    _add_columns(db, "runs", "request TEXT", "settled INTEGER NOT NULL DEFAULT 1")
    status = _VIEWS["run_status"].replace("sources.reps", "cells.reps")
    db.execute("DROP VIEW run_status")
    db.execute(f"CREATE VIEW run_status AS {status.replace(' AS complete', ' AND settled AS complete')}")
    db.execute(
        "CREATE VIEW subsample_results AS SELECT sources.run, sources.name AS subsample, methods.spec AS "
        f"method, replicate, {_ANSWER} {_JOINED} WHERE sources.kind = 'subsample'"
    )
    _share_results(db)


MIGRATIONS: list[Callable[[Database], None]] = [
    m001_create_tables,
    m002_add_looks_and_rules,
    m003_add_traits_and_derived_checks,
    m004_add_questions_and_requests,
]


def migrate(db: Database) -> None:
    """Apply what is missing. The caller holds a write transaction, so it happens whole or not at all."""
    version = db.execute("PRAGMA user_version").fetchone()[0]
    for migration in MIGRATIONS[version:]:
        migration(db)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
