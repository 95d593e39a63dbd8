"""The one way in which functions are compiled, and where the compiled code is kept.

Numba notices a change to a function's own file, but not to a file whose code it has inlined. So the cache
folder is named after the content of every file that the function's module takes compiled code from. It lies
outside the package, which may be read-only.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Sums may be reordered and fused, but infinities and NaNs keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def compiled(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and run it without the interpreter's lock."""
    root = _cache_root()
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        jit = numba.njit(cache=root is not None, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = previous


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


@cache
def _digest(module: str) -> str:
    """A hash of the module's source and of the sources of the compiled code that it imports."""
    namespace = vars(sys.modules[module])
    imported = {
        getattr(value, "__module__", "")
        for value in namespace.values()
        if type(value).__module__.startswith("numba.")
    }
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
    for name in sorted(imported - {module}):
        if name.startswith("ftrv_pipeline."):
            digest.update(_digest(name).encode())
    return digest.hexdigest()[:16]
