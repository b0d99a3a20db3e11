"""The step of building a wheel that records its commit. Only setuptools loads this module."""

import runpy
import shutil
from pathlib import Path

from setuptools.command.build_py import build_py


class BuildWithCommit(build_py):
    def run(self) -> None:
        for package in self.package_dir:  # an earlier build may have left modules that are gone by now
            shutil.rmtree(Path(self.build_lib, package), ignore_errors=True)
        super().run()
        if not self.editable_mode:
            here = Path(__file__).resolve().parent
            version = runpy.run_path(str(here / "version.py"))  # the package is not installed yet
            target = Path(self.build_lib, "bench", "support", version["COMMIT_FILE"])
            target.write_text(version["checkout_commit"](here.parents[1]) or "", encoding="ascii")
