"""Databases that are read-only, on a network drive, or opened by an old SQLite."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from support import ROOT, cli, cli_json, query, refusal
from support.systems import needs_posix

RUN = ("run", "--methods", "logrank", "--scenarios", "null:n=20", "--reps", 20, "--jobs", 1)
NOBODY = 65534


@contextmanager
def without_privileges():
    """Permissions mean nothing to root, which CI may be."""
    if os.geteuid():
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.fixture
def folder(monkeypatch):
    """A working folder that the user of `without_privileges` owns."""
    cli(*RUN, "--db", "warm.db")  # that user may be unable to import or compile
    cli("report", "--db", "warm.db")
    warm = Path("warm.db").read_bytes()
    with without_privileges():
        path = Path(tempfile.mkdtemp())
        (path / "bench.db").write_bytes(warm)
    monkeypatch.chdir(path)
    yield path
    path.chmod(0o700)
    shutil.rmtree(path)


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@needs_posix("users and their permissions")
def test_a_refused_write_leaves_nothing_that_blocks_later_ones(folder):
    with without_privileges():
        Path("bench.db").chmod(0o444)
        before = files()
        said = refusal(*RUN)
        assert files() == before
        assert "bench.db is read-only. Allow writing" in said
        query("SELECT * FROM runs")  # as another program would, which does leave such files
        assert Path("bench.db-shm").exists()
        Path("bench.db").chmod(0o644)
        assert cli_json(*RUN)["run"] == 2


@pytest.mark.parametrize("locked", ["bench.db", "."])
@needs_posix("users and their permissions")
def test_a_read_only_database_of_an_old_format_opens_whole(folder, locked):
    old = (ROOT / "tests" / "store" / "version-1.db").read_bytes()
    Path("copy.db").write_bytes(old)
    commands = [(command, run) for command in ("report", "export") for run in (1, 2, 3)]
    expected = [cli_json(*command, "--db", "copy.db") for command in commands]
    Path("copy.db").unlink()
    with without_privileges():
        Path("bench.db").write_bytes(old)
        Path(locked).chmod(0o555)
        assert [cli_json(*command) for command in commands] == expected
        assert files() == {"bench.db": old}


@needs_posix("users and their permissions")
def test_a_read_only_database_is_read_with_the_log_that_was_copied_beside_it(folder):
    with without_privileges():
        with closing(sqlite3.connect("bench.db", isolation_level=None)) as db:
            db.execute("UPDATE runs SET command = 'in the log'")
            for end in ("", "-wal"):
                shutil.copy(f"bench.db{end}", f"copy.db{end}")
        Path("copy.db").chmod(0o444)
        before = files()
        assert cli_json("report", "--db", "copy.db")["command"] == "in the log"
        assert files() == before


@needs_posix("a root that takes two slashes")
def test_a_share_s_path_becomes_a_uri_that_sqlite_takes(scratch):
    from bench.store.location import on_network, uri

    share = PureWindowsPath(r"\\server\my share\bench.db")
    assert (uri(share), on_network(share)) == ("file:////server/my%20share/bench.db", True)
    assert uri(PureWindowsPath(r"C:\a#b\bench.db")) == "file:///C:/a%23b/bench.db"
    # Here, two slashes are the root, so this "share" is the test's folder.
    with closing(sqlite3.connect(uri(PureWindowsPath(f"/{scratch}/bench.db")), uri=True)) as db:
        db.execute("CREATE TABLE t (x)")
    assert Path("bench.db").exists()


@needs_posix("mounts")
def test_the_nearest_mount_decides_what_is_remote(monkeypatch):
    from bench.store import location

    kinds = {"/": "ext4", "/home": "nfs4", "/home/usb": "fuseblk", "/mnt/c": "9p", "/ssh": "fuse.sshfs"}
    monkeypatch.setattr(location, "_mounts", lambda: [("/home", "autofs"), *kinds.items()])
    remote = [location.on_network(PurePosixPath(each, "bench.db")) for each in (*kinds, "/homely")]
    assert remote == [False, True, False, True, True, False]


@pytest.mark.parametrize("first", [None, RUN, ["report"]])
@needs_posix("mounts")
def test_on_a_network_drive_no_memory_is_shared(scratch, monkeypatch, first):
    if first:  # a file that was made on a local disk
        cli(*RUN)
        assert query("PRAGMA journal_mode") == [("wal",)]
    monkeypatch.setattr("bench.store.location._mounts", lambda: [(str(scratch), "cifs")])
    Path("bench.db-shm").mkdir()  # so that SQLite cannot map it
    assert cli_json(*first or RUN)["complete"]
    assert query("PRAGMA journal_mode") == [("delete",)]


def test_an_old_sqlite_is_named_and_only_corruption_is_damage(monkeypatch):
    cli(*RUN)
    with monkeypatch.context() as old:
        old.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
        old.setattr(sqlite3, "sqlite_version", "3.26.0")
        assert "SQLite is version 3.26.0; survbench needs 3.33" in refusal("report")
    query("DROP TABLE chunks")
    said = refusal("run", "--extend", 1, "--reps", 30, "--jobs", 1)
    assert "no such table: chunks" in said
    assert "damaged" not in said
