import os
from pathlib import Path

from bench.plugin.rbridge import process
from support import refusal
from support.r_plugins import r_file


def test_without_r_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(process, "_installations", list)
    assert "apt install r-base" in refusal("run", "--plugin", r_file(""), "--methods", "mine")


def test_r_home_comes_before_the_path(monkeypatch):
    rscript = Path("R/bin/Rscript.exe" if os.name == "nt" else "R/bin/Rscript").resolve()
    rscript.parent.mkdir(parents=True)
    rscript.touch(0o755)
    monkeypatch.setenv("R_HOME", "R")
    assert Path(process.find_rscript()) == rscript
