"""The decorators that compile a function into a kernel, and the cache that keeps the machine code on disk.

Use `compiled` or `in_place` for a function that Python calls, and `subroutine` for one that kernels call.

Numba's own cache notices a change to a function's file, but not to the code and the constants that the
function takes from other files. So it would serve stale code. Our cache names each entry by a `fingerprint`
of everything that the function uses. It lies outside the package, which may be read-only.
"""

import gc
import pickle
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, cast

import llvmlite
import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.jit.compiling import cache_root, claimed, off_the_clock
from ftrv_pipeline.jit.fingerprint import fingerprint
from ftrv_pipeline.jit.subroutines import FAST_MATH, Function, subroutine

__all__ = ["compiled", "in_place", "subroutine"]

_OPTIONS: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function on first use, cache it on disk, and run it without the interpreter's lock."""
    return _kernel(function)


def in_place(function: Function) -> Function:
    """Do as `compiled` does, for a function that neither creates nor returns an array.

    Such a function and its subroutines need no reference counts, which are most of the code that numba emits
    for arrays. So it compiles faster.
    """
    return _kernel(function, _nrt=False)


def _kernel(function: Function, **options: bool) -> Function:
    """Create numba's dispatcher for a function, with `_Entries` in place of numba's cache files."""
    root = cache_root()
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root)
    try:
        dispatcher = numba.njit(cache=root is not None, nogil=True, **_OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if root is not None and hasattr(dispatcher, "_cache"):  # NUMBA_DISABLE_JIT gives the plain function.
        dispatcher._cache._cache_file = entries = _Entries(root, dispatcher)
        dispatcher.compile = entries.compile
    return cast(Function, dispatcher)


class _Entries:
    """The cache files of one function, named after its fingerprint, argument types and processor.

    This class replaces a private part of numba, which is why numba's version is pinned. Numba numbers its
    files through an index. Two processes can write that index at once, and one's code is then stored under
    the other's name.
    """

    def __init__(self, folder: Path, dispatcher: Any) -> None:
        self._folder, self._dispatcher, self._compile = folder, dispatcher, dispatcher.compile
        self._claims = ExitStack()

    def compile(self, signature: object) -> object:
        """Run numba's own `compile`, which calls `load`, and then `save` if it had to compile."""
        with off_the_clock(), global_compiler_lock, self._claims:
            # The garbage collector would take a tenth of the time of compiling, and free next to nothing.
            if gc.isenabled():
                gc.disable()
                self._claims.callback(gc.enable)
            return self._compile(signature)

    def save(self, key: object, code: object) -> None:
        """Store machine code. If the folder cannot be written, the next process compiles it again."""
        with suppress(FtrvError):
            write_atomically(self._path(key), dumps(code))

    def load(self, key: object) -> object:
        """Return the stored machine code, or None if this process has to compile it.

        If the entry is missing, take its lock first. Another process may be compiling it, and the file is
        then there once the lock is ours. The lock is held until `compile` ends.
        """
        path = self._path(key)
        if not path.exists():
            self._claims.enter_context(claimed(path))
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(path.read_bytes())
        return None

    def _path(self, key: object) -> Path:
        tools = numba, llvmlite, np, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._folder / f"{fingerprint(self._dispatcher, key, tools, subroutine)}.nbc"
