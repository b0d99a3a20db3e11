"""The tests run on the checkout, where a file that the wheel leaves out is still found."""

import subprocess
import tomllib

import bench
from bench.support.version import checkout_commit
from support import ROOT, cli


def test_the_wheel_takes_every_file_of_the_packages():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    assert "packages" not in setup  # so that every folder is found
    patterns = ["*.py", *setup["package-data"]["*"]]
    left_out = [
        file
        for folder in setup["package-dir"].values()
        for file in (ROOT / folder).rglob("*.*")
        if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith(".")
        if not any(file.match(pattern) for pattern in patterns)
    ]
    assert left_out == []


def test_no_folder_holds_more_than_18_modules():
    folders = {file.parent for top in ("bench", "plugins", "tests") for file in (ROOT / top).rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > 18] == []


def test_the_version_differs_from_the_releases():
    assert bench.__version__ not in ("0.1.0", "0.2.0", "0.3.0")
    assert bench.__version__ in cli("--version").stdout


def test_a_checkout_is_known_by_its_commit_and_by_whether_it_was_changed(scratch):
    def git(*words):
        command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    (plugins := scratch / "plugins").mkdir()
    (plugins / "one.py").write_text("")
    assert checkout_commit(scratch) is None
    git("init"), git("add", "."), git("commit", "--no-gpg-sign", "-m", "Start")
    (scratch / "notes.txt").write_text("not part of the product")
    assert checkout_commit(scratch) == git("rev-parse", "HEAD")[:10]
    (plugins / "one.py").write_text("changed = True")
    assert checkout_commit(scratch) == git("rev-parse", "HEAD")[:10] + "-modified"
