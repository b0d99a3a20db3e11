"""Binary pipes that R opens by name.

R's standard streams will not do: a plugin may print to them or read from them, and Windows treats
them as text.
"""

import os
import sys
from collections.abc import Callable
from typing import IO, Literal

Mode = Literal["rb", "wb"]

if sys.platform == "win32":
    import _winapi
    import contextlib
    import msvcrt
    import threading
    import uuid

    class Pipe:
        def __init__(self, mode: Mode) -> None:
            self.path, self._mode = rf"\\.\pipe\survbench-{uuid.uuid4().hex}", mode
            self.inherited: list[int] = []
            reject_remote_clients = 8
            access = _winapi.PIPE_ACCESS_DUPLEX | _winapi.FILE_FLAG_FIRST_PIPE_INSTANCE
            self._handle = _winapi.CreateNamedPipe(
                self.path, access, reject_remote_clients, 1, 2**16, 2**16, 0, _winapi.NULL
            )

        def connect(self, wait_for_end: Callable[[], object]) -> IO[bytes]:
            def release() -> None:  # if R ends before it connects, we would wait for ever
                wait_for_end()
                with contextlib.suppress(OSError):
                    os.close(os.open(self.path, os.O_RDONLY))

            threading.Thread(target=release, daemon=True).start()
            with contextlib.suppress(OSError):  # R was first; if it has left again, reading will tell
                _winapi.ConnectNamedPipe(self._handle, False)
            return os.fdopen(msvcrt.open_osfhandle(self._handle, os.O_NOINHERIT), self._mode)

else:

    class Pipe:
        """`mode` is that of our end. R opens `path`, and must be started with the descriptors `inherited`."""

        def __init__(self, mode: Mode) -> None:
            reading, writing = os.pipe()
            self._ours, theirs = (reading, writing) if mode == "rb" else (writing, reading)
            self.path, self.inherited, self._mode = f"/dev/fd/{theirs}", [theirs], mode

        def connect(self, wait_for_end: Callable[[], object]) -> IO[bytes]:
            """Our end, once R has been started."""
            os.close(self.inherited[0])
            return os.fdopen(self._ours, self._mode)
