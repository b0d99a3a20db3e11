"""A script that runs a command, and ends it and its children once standard input closes.

That happens however the process at the other end dies, and R in an endless loop would never notice.
It prints the command's exit code and removes its temporary files. It imports nothing from `bench`.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time

_GRACE_SECONDS = 0.3  # in which an idle R leaves by itself, and closes its files


def _kill(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


def _watch(process: subprocess.Popen[bytes]) -> None:
    os.read(0, 1)
    time.sleep(_GRACE_SECONDS)
    _kill(process)


def main(descriptors: list[int], command: list[str]) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # on Windows, Ctrl-C comes here too
    scratch = tempfile.mkdtemp(prefix="bench-r-")
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=2,  # stdout is for results
            env={**os.environ, "TMPDIR": scratch},
            pass_fds=descriptors,
            start_new_session=True,
        )
        threading.Thread(target=_watch, args=[process], daemon=True).start()
        code = process.wait()
        _kill(process)  # children that it left behind would hold the pipes open
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    with contextlib.suppress(OSError):
        os.write(1, b"%d" % code)


if __name__ == "__main__":
    main([int(number) for number in sys.argv[1].split()], sys.argv[2:])
