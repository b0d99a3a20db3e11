"""A Windows Python under Wine, with this checkout installed in it as a wheel."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
"""That of Linux, so that both sides have the same numpy."""

DEBIAN = {"wine": ["wine", "wine64"], "x86_64-w64-mingw32-gcc": ["gcc-mingw-w64-x86-64-win32"]}
UNNEEDED = {"ast-serialize", "grimp", "import-linter", "librt", "mypy", "playwright", "ruff"}
SOURCE_ONLY = {"autograd-gamma"}
LEFT_OUT = (".*", "__pycache__", "build", "*.egg-info", "bench.db*")
MARKERS = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"}

# Wine 8 lacks this DLL, from which extensions written in Rust (pydantic's, calamine's) take random bytes.
BCRYPT_PRIMITIVES = """
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return RtlGenRandom(data, size); }
"""


def run(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, **options)


def pip(*words):
    run(sys.executable, "-m", "pip", "-qq", "--disable-pip-version-check", *words)


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def require_tools():
    missing = [name for program, names in DEBIAN.items() if not shutil.which(program) for name in names]
    if missing:
        sys.exit(f"First run: apt-get install --no-install-recommends {' '.join(missing)}")
    if not shutil.which("micromamba"):
        sys.exit("First install micromamba, which fetches conda-forge's Python for Windows.")


def pins():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    wanted = [each for each in map(Requirement, lines) if not each.marker or each.marker.evaluate(MARKERS)]
    return {each.name: f"{each.name}{each.specifier}" for each in wanted if each.name not in UNNEEDED}


class Wine:
    """All of it lies in `folder`, where a later run finds it."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "python"
        self.source = folder / "source"
        self.python = ["wine", self.home / "python.exe"]
        self.bench = ["wine", self.home / "Scripts" / "bench.exe"]
        foreign = ("PYTHON", "TMP", "TEMP", "XDG_CACHE", "NUMBA_", "VIRTUAL_ENV")
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith(foreign)}
        self.environment |= {
            "LC_ALL": "C.UTF-8",  # Wine's own file names; Windows programs still get code page 1252
            "WINEPREFIX": str(folder / "prefix"),
            "WINEDEBUG": "-all",
            # The C library is Microsoft's own, from conda-forge: Wine's lacks functions that numpy calls.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
            "WINEPATH": ";".join(windows_path(self.home / each) for each in ("", "Scripts", "Library/bin")),
        }

    def set_up(self):
        self._unless_done("python", PYTHON, self._install_python)
        self._unless_done("wheels", PYTHON + str(pins()), self._install_wheels)
        self._install_checkout()

    def _unless_done(self, step, state, install):
        stamp, digest = self.folder / f"{step}.done", hashlib.sha256(state.encode()).hexdigest()
        if not stamp.exists() or stamp.read_text() != digest:
            install()
            stamp.write_text(digest)

    def _install_python(self):
        shutil.rmtree(self.home, ignore_errors=True)
        source = "--platform", "win-64", "--override-channels", "--channel", "conda-forge"
        run("micromamba", "create", "--quiet", "--yes", "--prefix", self.home, *source, f"python={PYTHON}")
        shutil.rmtree(self.home / "lib", ignore_errors=True)  # pip in Linux's layout, which would hide Lib
        (self.home / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # from Python 3.12; it crashes Wine 8
        dll = self.home / "bcryptprimitives.dll"
        run("x86_64-w64-mingw32-gcc", "-shared", "-xc", "-", "-o", dll, input=BCRYPT_PRIMITIVES, text=True)

    def _install_wheels(self):
        site, wanted = self.home / "Lib" / "site-packages", pins()
        shutil.rmtree(site, ignore_errors=True)
        install = "install", "--no-deps", "--target", site
        pip(*install, *(wanted.pop(name) for name in SOURCE_ONLY))
        pip(*install, "--platform", "win_amd64", "--only-binary", ":all:", *wanted.values())

    def _install_checkout(self):
        """From a copy, which also keeps what Windows' Python writes out of the checkout."""
        shutil.rmtree(self.source, ignore_errors=True)
        shutil.copytree(ROOT, self.source, ignore=shutil.ignore_patterns(*LEFT_OUT))
        with tempfile.TemporaryDirectory() as folder:
            pip("wheel", "--no-deps", "--wheel-dir", folder, self.source)
            (wheel,) = Path(folder).glob("*.whl")
            options = "--quiet", "--no-deps", "--no-index", "--force-reinstall"
            self.call(*self.python, "-m", "pip", "install", *options, windows_path(wheel))

    @contextmanager
    def running(self):
        """Wine's server for this folder, which opens all files for Windows' programs and ends them with it.

        Under root it gives up the right to ignore permissions, so that a folder can be read-only.
        """
        (self.folder / "prefix").mkdir(parents=True, exist_ok=True)
        plain = (
            ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
            if os.geteuid() == 0
            else []
        )
        quiet = {"env": self.environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run(*plain, "wineserver", "--persistent", **quiet)
        try:
            run("wine", "winecfg", "-v", "win10", **quiet)
            yield
        finally:
            run("wineserver", "--kill", **quiet)

    def start(self, *words, **options):
        """Python cannot start under Wine unless all three streams are pipes or terminals."""
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        text = {"encoding": "utf-8", "errors": "replace"}
        return subprocess.Popen(list(map(str, words)), env=self.environment, **streams | text | options)

    def call(self, *words, code=0, **options):
        with self.start(*words, **options) as process:
            out, errors = process.communicate()
        assert process.returncode == code, f"{words} ended with {process.returncode}:\n{out}\n{errors}"
        return subprocess.CompletedProcess(words, code, out, errors)
