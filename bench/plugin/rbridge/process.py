"""Finding R, and one R process that answers requests."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ...support.errors import BenchError
from ...support.threads import SINGLE_THREADED
from . import wire
from .pipes import Pipe

HERE = Path(__file__).parent


class Ended(Exception):
    """R is gone. The message says how."""


def _installations() -> Iterator[Path]:
    """Where R's own installers put it, which is not on the PATH under Windows."""
    for variable, folder in (("PROGRAMFILES", "R"), ("LOCALAPPDATA", "Programs/R")):
        if variable in os.environ:
            homes = Path(os.environ[variable], folder).glob("R-*")
            yield from sorted(homes, key=lambda home: home.stat().st_mtime, reverse=True)
    yield Path("/Library/Frameworks/R.framework/Resources")


def find_rscript() -> str | None:
    """In R_HOME if that is set, else on the PATH, else in the usual places."""
    chosen = [Path(os.environ["R_HOME"], "bin")] if os.environ.get("R_HOME") else []
    places = [*chosen, None, *(home / "bin" for home in _installations())]
    found = next(filter(None, (shutil.which("Rscript", path=place) for place in places)), None)
    return found and str(Path(found).absolute())


def _stop(guard: subprocess.Popen[bytes], streams: list[IO[bytes]]) -> str:
    for stream in streams:
        with contextlib.suppress(OSError):
            stream.close()
    code = int(guard.communicate()[0] or guard.returncode)
    return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"


class RProcess:
    """host.R, started in `folder`. It ends with `close`, with this object, or with this process."""

    def __init__(self, folder: Path) -> None:
        rscript = find_rscript()
        if rscript is None:
            raise BenchError(
                "It needs R, and Rscript was not found. Install R from https://cran.r-project.org (on Debian "
                "or Ubuntu: apt install r-base), then put Rscript on the PATH or set R_HOME."
            )
        pipes = Pipe("wb"), Pipe("rb")
        inherited = [number for pipe in pipes for number in pipe.inherited]
        guarded = [sys.executable, "-I", "-S", str(HERE / "guard.py"), " ".join(map(str, inherited))]
        paths = {"BENCH_R_REQUESTS": pipes[0].path, "BENCH_R_ANSWERS": pipes[1].path}
        folder = (folder if folder.is_dir() else Path()).absolute()
        paths |= {"BENCH_R_DESCRIBE": str(HERE / "describe.R"), "BENCH_R_FOLDER": str(folder)}
        guard = subprocess.Popen(
            [*guarded, rscript, str(HERE / "host.R")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={**os.environ, **SINGLE_THREADED, **paths},
            pass_fds=inherited,
            start_new_session=True,  # so that it is still there to end R if our whole group is killed
        )
        streams: list[IO[bytes]] = []
        self.close = weakref.finalize(self, _stop, guard, streams)
        streams.extend(pipe.connect(guard.wait) for pipe in pipes)
        self._requests, self._answers = streams
        self.used = False

    def ask(self, request: Any) -> dict[str, Any]:
        message = wire.message(request)
        try:
            self._requests.write(b"!" + message)
            self._requests.flush()
            return dict(wire.receive(self._answers))
        except (EOFError, OSError):
            raise Ended(self.close()) from None
