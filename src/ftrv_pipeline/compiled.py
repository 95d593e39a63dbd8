"""The one way in which functions are compiled, and where the compiled code is kept.

Numba notices a change to a function's own file, but not to the code and the constants that it takes from
other files. So each entry of the cache is named by its `fingerprint`. The cache lies outside the package,
which may be read-only.
"""

import getpass
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.serialize import dumps

from ftrv_pipeline.atomic import write_atomically
from ftrv_pipeline.errors import FtrvError
from ftrv_pipeline.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, but infinities and NaNs keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
_under_way: set[Path] = set()
"""The entries that were looked for in vain, and are not yet saved."""


def compiled(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and run it without the interpreter's lock."""
    root = _cache_root()
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root)
    try:
        jit = numba.njit(cache=root is not None, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
        dispatcher = jit(function)
    finally:
        numba.config.CACHE_DIR = previous
    if root is not None and hasattr(dispatcher, "_cache"):
        dispatcher._cache._cache_file = _Entries(root, dispatcher)
    return cast(Function, dispatcher)


def is_compiling() -> bool:
    """Whether this process is compiling a function that the cache lacked."""
    return bool(_under_way)


class _Entries:
    """A function's compiled versions, each in a file named after its signature and processor.

    Numba's own files are numbered through an index, which two processes can write at once, so that one
    version's code stands under another's name. They also depend on where the package is installed.
    """

    def __init__(self, folder: Path, dispatcher: object) -> None:
        self._folder = folder
        self._dispatcher = dispatcher

    def save(self, key: object, code: object) -> None:
        path = self._path(key)
        _under_way.discard(path)
        with suppress(FtrvError):
            write_atomically(path, dumps(code))

    def load(self, key: object) -> object:
        path = self._path(key)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(path.read_bytes())
        _under_way.add(path)
        return None

    def _path(self, key: object) -> Path:
        tools = numba, llvmlite, np, sys.version, numba.config.BOUNDSCHECK, numba.config.OPT
        return self._folder / f"{fingerprint(self._dispatcher, key, tools)}.nbc"


def subroutine(function: Function) -> Function:
    """Like `compiled`, for a function that only compiled code calls. It is quicker to compile."""
    jit = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(Function, jit(function))


@cache
def _cache_root() -> Path | None:
    """The first usable folder: Numba's own setting, the user's cache, a private temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places: list[Callable[[], Path]] = [
        lambda: Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ftrv_pipeline",
        lambda: Path(tempfile.gettempdir()) / f"ftrv_pipeline-{getpass.getuser()}",
    ]
    for place in places:
        with suppress(OSError, RuntimeError, KeyError):
            folder = place()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            own = not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid()
            if own and os.access(folder, os.W_OK):
                return folder
    return None
