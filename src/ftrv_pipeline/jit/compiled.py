"""The one way in which functions are compiled, and where the compiled code is kept.

Numba notices a change to a function's own file, but not to the code and the constants that it takes from
other files. So each entry of the cache is named by its `fingerprint`. The cache lies outside the package,
which may be read-only.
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
    """Compile on first use, keep the code on disk, and run it without the interpreter's lock."""
    return _kernel(function)


def in_place(function: Function) -> Function:
    """Like `compiled`, but quicker to compile, for a function that makes and returns no array.

    It and its subroutines then need no reference counts, which are most of what numba emits for arrays.
    """
    return _kernel(function, _nrt=False)


def _kernel(function: Function, **options: bool) -> Function:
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
    """A function's compiled versions, each in a file named after its fingerprint, signature and processor.

    It takes the place of a private part of numba, hence the narrow pin. Numba's own files are numbered
    through an index, which two processes can write at once, so that one's code stands under another's name.
    """

    def __init__(self, folder: Path, dispatcher: Any) -> None:
        self._folder, self._dispatcher, self._compile = folder, dispatcher, dispatcher.compile
        self._claims = ExitStack()

    def compile(self, signature: object) -> object:
        """Numba's own, which calls `load`, and if that finds nothing compiles and calls `save`."""
        with off_the_clock(), global_compiler_lock, self._claims:
            if gc.isenabled():  # The collector would take a tenth of the time, and free next to nothing.
                gc.disable()
                self._claims.callback(gc.enable)
            return self._compile(signature)

    def save(self, key: object, code: object) -> None:
        with suppress(FtrvError):
            write_atomically(self._path(key), dumps(code))

    def load(self, key: object) -> object:
        path = self._path(key)
        if not path.exists():
            self._claims.enter_context(claimed(path))
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(path.read_bytes())
        return None

    def _path(self, key: object) -> Path:
        tools = numba, llvmlite, np, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._folder / f"{fingerprint(self._dispatcher, key, tools, subroutine)}.nbc"
