"""Compiled kernels on disk, in the user's cache folder. Whatever goes wrong here costs only time.

numba's own cache writes beside the source, where its files outlive `pip uninstall` and shadow the next
install. It also probes its folder with `tempfile`, which on Windows retries for hours if it may not write.
"""

import hashlib
import os
import pickle
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

_SUFFIX = ".kernel"
_KEPT_FOR = 90 * 24 * 3600
"""Seconds. Every edit of a kernel leaves its old file behind."""


@cache
def folder() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "survbench").absolute()
    return user_cache_path("survbench", appauthor=False, opinion=False)


@cache
def _writable() -> bool:
    """Tried once in a process, before its first kernel is saved."""
    probe = folder() / uuid.uuid4().hex[:8]
    try:
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    _drop_old_kernels()
    return True


def _drop_old_kernels() -> None:
    for file in folder().glob(f"*{_SUFFIX}"):
        with suppress(OSError):
            if file.stat().st_mtime < time.time() - _KEPT_FOR:
                file.unlink()


class KernelCache(NullCache):
    """One file for each signature of a kernel, named by a hash of all that its machine code depends on."""

    def __init__(self, code_digest: str) -> None:
        self._code_digest = code_digest

    def _file(self, signature: Any, codegen: Any) -> Path:
        fields = [getattr(each, "fields", None) for each in signature]  # of named tuples, defined anywhere
        key = repr((self._code_digest, signature, fields, codegen.magic_tuple(), numba.__version__))
        return folder() / (hashlib.sha256(key.encode()).hexdigest()[:20] + _SUFFIX)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would load its whole compiler here, but machine code needs only the runtime.
        import numba.cpython.hashing  # noqa: F401  (it registers symbols that compiled code may use)

        rtsys.initialize(target_context)
        with suppress(Exception):  # missing, unreadable or damaged
            content = self._file(sig, target_context.codegen()).read_bytes()
            checksum, compiled = content[:32], content[32:]
            if hashlib.sha256(compiled).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(compiled))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        holds_addresses = cres.lifted or cres.library.has_dynamic_globals
        if holds_addresses or not _writable():
            return
        draft = folder() / (uuid.uuid4().hex[:8] + _SUFFIX)
        with suppress(Exception):  # a full disk, or a file that another process has open
            compiled = dumps(cres._reduce())
            draft.write_bytes(hashlib.sha256(compiled).digest() + compiled)
            draft.replace(self._file(sig, cres.codegen))
        with suppress(OSError):
            draft.unlink(missing_ok=True)
