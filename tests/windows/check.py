"""Try survbench on Windows' Python under Wine, and compare its figures with those of Linux.

    python tests/windows/check.py             # every part
    python tests/windows/check.py setup page  # install this checkout, and try the page

It needs Debian on x86-64, micromamba, and the environment of the tests. Without `setup`, the parts try what
was last installed, and compare it with the checkout as it is now.
"""

import argparse
import ctypes
import os
import sys
import tempfile
import traceback
from contextlib import chdir, suppress
from pathlib import Path

from parts import PARTS
from platformdirs import user_cache_path
from wine import Wine, require_tools

PR_SET_CHILD_SUBREAPER = 36


def cpu_seconds():
    """Of all that we have started, once it has ended."""
    with suppress(ChildProcessError):
        while os.wait():
            pass
    return sum(os.times()[:4])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    kept = user_cache_path("survbench-wine")
    parser.add_argument("--folder", type=Path, default=kept, help=f"where Windows is kept; default {kept}")
    given = parser.parse_args()
    if unknown := given.parts - PARTS.keys():
        parser.error(f"there is no part {', '.join(unknown)}")
    require_tools()
    os.nice(15)
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)  # Wine's processes leave their parents
    wine, failed = Wine(given.folder.resolve()), []
    for name in given.parts or PARTS:
        before = cpu_seconds()
        with tempfile.TemporaryDirectory(prefix="bench é ") as folder, chdir(folder), wine.running():
            try:
                outcome = PARTS[name](wine) or "done"
            except Exception:
                traceback.print_exc()
                failed.append(name)
                outcome = "FAILED"
        print(f"{name}: {outcome} ({cpu_seconds() - before:.0f} s of CPU)", flush=True)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
