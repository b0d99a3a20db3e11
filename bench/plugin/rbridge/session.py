"""One plugin file in one R process, which is started again if it ends."""

import hashlib
import sys
import threading
from pathlib import Path
from typing import Any

from ...simulation.truth.values import Truth
from ...support import watch
from ...support.files import hash_sources
from . import true_values
from .answers import RError, value_of, warnings_of
from .process import HERE, Ended, RProcess

_UNUSED_SECONDS = 10.0


class Session:
    """`offers` describes its methods and generators; `identity` is a hash of the code that they rest on."""

    def __init__(self, path: str, source: bytes) -> None:
        self._path, self._source = Path(path), source
        self._lock = threading.Lock()
        self._process: RProcess | None = None
        self.offers, self.versions, self.identity = self._start(quietly=False)
        # The process that plans a run needs only the description.
        timer = threading.Timer(_UNUSED_SECONDS, self._close_if_unused)
        timer.daemon = True
        timer.start()

    def _start(self, quietly: bool = True) -> tuple[Any, dict[str, str], bytes]:
        source = self._source.replace(b"\r\n", b"\n")
        try:
            text = source.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = source.decode("cp1252", errors="replace")
        self._process = RProcess(self._path.parent)
        request = {"do": "load", "source": text, "file": self._path.name, "truth": true_values.NAMES}
        try:
            answer = self._process.ask(request)
            loaded = dict(value_of(answer))
        except BaseException as error:
            self.close()
            if isinstance(error, Ended):
                raise RError(f"R ended ({error}) before the end of the file") from None
            raise
        for warning in () if quietly else warnings_of(answer):
            print(f"{self._path.name}: {warning}", file=sys.stderr)
        versions = {name: version for name, (version,) in loaded["versions"]}
        self.files = [Path(file) for file in loaded["files"] or ()]
        contents = [file.read_bytes().replace(b"\r\n", b"\n") for file in self.files]
        parts = [
            source,
            *contents,
            repr([sorted(versions.items()), loaded["options"]]).encode(),
            hash_sources(HERE, "*.py", "*.R"),
        ]
        return loaded, versions, b"".join(hashlib.sha256(part).digest() for part in parts)

    def close(self) -> None:
        if self._process:
            self._process.close()
            self._process = None

    def _close_if_unused(self) -> None:
        with self._lock:
            if not self.used:
                self.close()

    def _ready(self) -> RProcess:
        if self._process is None or not self.used:
            with watch.paused():  # loading packages can take longer than a trial may
                if self._process is None and self._start()[2] != self.identity:
                    raise RError("a file or package that the plugin uses has changed since the run began")
                assert self._process is not None
                self._process.ask({"do": "prepare"})
        return self._process

    @property
    def used(self) -> bool:
        """Whether the R process has seen a trial."""
        return bool(self._process and self._process.used)

    def ask(self, request: dict[str, Any], truth: Truth | None) -> list[dict[str, Any]]:
        """R's answer for each trial of the request. Raises `Ended` if there is none."""
        with self._lock:
            try:
                process = self._ready()
                process.used = True
                answer = process.ask(request)
                while "truth" in answer:
                    answer = process.ask(true_values.answer(truth, answer))
            except BaseException:  # after Ctrl-C too, R is in the middle of something
                self.close()
                raise
        return [dict(each) for _, each in answer["trials"]]
