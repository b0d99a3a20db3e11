"""Compiled kernels are kept in the user's cache folder, and whatever goes wrong there costs only time."""

import errno
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import pytest

from bench.support import kernel_cache
from bench.support.kernels import announcing_compilation
from support import process

MODULE = "a_module_with_a_rather_long_name"
SOURCE = "import bench\n\n@bench.kernel\ndef a_kernel_with_a_rather_long_name(x):\n    return {} * x\n"


def forget_the_folder():
    kernel_cache.folder.cache_clear()
    kernel_cache._writable.cache_clear()


@pytest.fixture(autouse=True)
def install(scratch, monkeypatch):
    (install := scratch / "site").mkdir()
    (install / f"{MODULE}.py").write_text(SOURCE.format(3))
    monkeypatch.syspath_prepend(install)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(scratch / "cache"))
    forget_the_folder()
    yield install
    forget_the_folder()
    sys.modules.pop(MODULE, None)


def start_and_call():
    """The answer for 2 of a freshly imported kernel, and whether it had to be compiled."""
    sys.modules.pop(MODULE, None)
    said = []
    with announcing_compilation(said.append):
        return import_module(MODULE).a_kernel_with_a_rather_long_name(2), bool(said)


def cached():
    return [file for file in Path("cache").rglob("*") if file.is_file()]


def test_a_kernel_is_compiled_once_and_leaves_nothing_in_the_install(install):
    assert [start_and_call(), start_and_call()] == [(6, True), (6, False)]
    assert [file.name for file in install.rglob("*")] == [f"{MODULE}.py"]
    assert [len(file.name) < 32 for file in cached()] == [True]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other cache folders")
def test_the_folder_is_the_users_own(scratch, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(scratch / "cache"))
    start_and_call()
    assert [file.parent for file in cached()] == [Path("cache", "survbench")]


def test_an_edited_kernel_is_compiled_again(install):
    start_and_call()
    (install / f"{MODULE}.py").write_text(SOURCE.format(40))
    assert start_and_call() == (80, True)


def test_a_folder_that_cannot_be_written_is_probed_once_and_not_by_tempfile(monkeypatch):
    probes = []

    def refuse(path, *_, **__):
        probes.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "touch", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert [start_and_call(), start_and_call()] == [(6, True), (6, True)]
    assert (len(probes), cached()) == (1, [])


def test_a_file_in_the_folders_place_costs_only_time():
    Path("cache").touch()
    assert [start_and_call(), start_and_call()] == [(6, True), (6, True)]


def test_a_full_disk_leaves_no_part_of_a_kernel(monkeypatch):
    def run_out_of_room(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_room)
    assert (start_and_call(), cached()) == ((6, True), [])


def test_a_damaged_kernel_is_replaced():
    start_and_call()
    (file,) = cached()
    content = file.read_bytes()
    file.write_bytes(content[:500] + bytes(50) + content[550:])
    assert [start_and_call(), start_and_call()] == [(6, True), (6, False)]


def test_kernels_from_long_ago_are_dropped():
    (old := Path("cache", "survbench", "old.kernel")).parent.mkdir(parents=True)
    old.touch()
    os.utime(old, (0, 0))
    start_and_call()
    assert len(cached()) == 1
    assert not old.exists()


def test_a_command_with_nowhere_to_cache_compiles_says_so_and_works():
    Path("cache").touch()
    done = process("compare", "gehan", "--methods", "logrank")
    assert "4.10" in done.stdout
    assert "Compiling" in done.stderr
