"""A hash of everything that the machine code of a kernel depends on.

Numba freezes into a kernel the value of each global variable that it names, and the code of each function
that it calls, wherever these are defined. So the hash follows every name in the kernel's code, and in the
code that those names lead to. It reads the objects in memory and never a file, which may have changed since
it was imported.
"""

import enum
import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

_OWN = __name__.partition(".")[0]
_TYPE_PARTS = ("instance_class", "types", "item_type")
"""These attributes of a numba type hold the types and classes that it is made of."""
_INSTALLED = {"site-packages", "dist-packages"}


def fingerprint(*values: object) -> str:
    """Return a hash of the values, and of everything that the functions among them refer to."""
    digest = hashlib.sha256()
    for word in _words(values, (), set()):
        digest.update(word.encode() + b"\0")
    return digest.hexdigest()[:32]


def _words(value: object, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """Yield strings that together describe a value.

    `names` are the names in the code that referred to the value. If the value is a module, only its
    attributes with those names are described. `seen` holds the definitions that have been described, so that
    recursion ends.
    """
    if isinstance(value, ModuleType | FunctionType | type):
        yield from _definition(value, names, seen)
    elif type(value).__module__.startswith("numba."):
        yield from _numba_object(value, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable))
        yield from _words(value.co_consts, (), seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, Mapping):
        yield from _words(tuple(value.items()), names, seen)
    elif isinstance(value, tuple | list):
        yield repr((len(value), getattr(value, "_fields", ())))
        for item in value:
            yield from _words(item, names, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    else:
        # An address differs between processes, and says nothing of the object.
        yield repr(value).partition(" at 0x")[0]


def _definition(
    value: ModuleType | FunctionType | type, names: tuple[str, ...], seen: set[object]
) -> Iterator[str]:
    """Describe a module, function or class: by its version if it is a library's, else by its content."""
    home = value.__name__ if isinstance(value, ModuleType) else value.__module__
    yield f"{home}:{getattr(value, '__qualname__', '')}"
    if _is_library(home):
        yield str(getattr(sys.modules.get(home.partition(".")[0]), "__version__", ""))
    elif (key := (value, names if isinstance(value, ModuleType) else ())) not in seen:
        seen.add(key)
        if isinstance(value, ModuleType):
            yield from _words({name: vars(value)[name] for name in names if name in vars(value)}, names, seen)
        elif isinstance(value, FunctionType):
            used = _names(value.__code__)
            found = {name: value.__globals__[name] for name in used if name in value.__globals__}
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _words((value.__code__, value.__defaults__, cells, found), used, seen)
        elif issubclass(value, enum.Enum):
            yield from _words({name: member.value for name, member in value.__members__.items()}, (), seen)
        elif issubclass(value, tuple):
            yield from _words([getattr(value, name, ()) for name in ("_fields", "_field_defaults")], (), seen)
        else:
            yield from _words(
                [one for one in vars(value).values() if isinstance(one, FunctionType)], (), seen
            )


def _numba_object(value: object, seen: set[object]) -> Iterator[str]:
    """Describe one of numba's objects, which is a compiled function, an intrinsic or a type."""
    if function := getattr(value, "py_func", None):
        yield from _words((getattr(value, "targetoptions", None), function), (), seen)
    elif function := getattr(value, "__wrapped__", None):
        # An intrinsic's module also registers types and operators, which no name in the code leads to.
        home = function.__module__
        own = (name for name, one in function.__globals__.items() if getattr(one, "__module__", home) == home)
        names = tuple(name for name in own if not name.startswith("__"))
        yield from _words((function, sys.modules[home]), names, seen)
    else:
        # The name of a named tuple's type does not say in which order its fields stand.
        yield str(value).partition(" at 0x")[0]
        yield from _words([getattr(value, name, None) for name in _TYPE_PARTS], (), seen)


def _names(code: CodeType) -> tuple[str, ...]:
    """Return the global and attribute names that some code uses, with those of its inner functions."""
    inner = (name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const))
    return tuple(dict.fromkeys((*code.co_names, *inner)))


def _is_library(module: str) -> bool:
    """Return whether a module is built in or installed, and is not part of this package."""
    file, package = getattr(sys.modules.get(module), "__file__", None), module.partition(".")[0]
    installed = (
        file is None or package in sys.stdlib_module_names or not _INSTALLED.isdisjoint(Path(file).parts)
    )
    return installed and package != _OWN
