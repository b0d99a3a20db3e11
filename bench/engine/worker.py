"""A worker process: it reads jobs from its parent and writes back what they return."""

import contextlib
import os
import pickle
import threading
import time
import traceback
from typing import Any

from ..errors import BenchError
from ..jit import announcing_compilation


def _leave_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    # The pipes get descriptors of their own, so that a plugin's print or input cannot touch them.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_leave_with_parent, args=[os.getppid()], daemon=True).start()

    def send(kind: str, value: Any) -> None:
        answers.write(pickle.dumps((kind, value)))
        answers.flush()

    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        answers.write(b"!")
        answers.flush()
        with announcing_compilation(lambda text: send("notice", text)):
            while True:
                payload = pickle.load(jobs)
                try:
                    result = pickle.loads(payload)()
                except BenchError as error:
                    send("raised", error)
                except Exception:
                    send("raised", RuntimeError(f"A worker failed:\n{traceback.format_exc()}"))
                else:
                    send("done", result)
    os._exit(0)


if __name__ == "__main__":
    main()
