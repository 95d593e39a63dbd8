"""Building what a user names with `_target_`: an optimiser, a graph or a policy.

The keys mean what they do to Hydra's `instantiate`. That is not used, since it would resolve `${...}` a
second time, in values that may have come from a result file.

The arguments reach the worker in strict JSON, which has no infinity and only text for keys. `encoded` and
`decoded` get them through.
"""

import inspect
import math
import pydoc
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.checks import flag, list_of, one_of, refuse
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.pipeline.config.identity import content_digest
from ftrv_pipeline.pipeline.host.versions import USERS_CLASSES

TARGET = "_target_"
_FLOAT, _PAIRS = "_float_", "_pairs_"


def look_in(folders: Iterable[str]) -> None:
    """Let this process import from `folders`. They come last, so that no file hides an installed package."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)


def parameters_of(key: str, name: Any) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of the class or function that is the `_target_` under `key`."""
    return _parameters(_locate(key, name))


def require_method(key: str, name: str, made: object, method: str, *parameters: str) -> None:
    """Refuse an object that lacks a method with these parameters."""
    try:
        inspect.signature(getattr(made, method)).bind(*parameters)
    except (AttributeError, TypeError):
        wanted = f"{method}({', '.join(['self', *parameters])})"
        raise InputError(f"{key}.{TARGET} is {name}, which has no method {wanted}. Add one.") from None


def code_versions(config: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    """Return the names of a user's classes and a digest of their files, under the key that names them.

    A function that makes a graph needs no digest, since a job's identity holds the graph itself.
    """
    found = {}
    for key in USERS_CLASSES:
        entries = config.get(key) if isinstance(config.get(key), list) else [config.get(key)]
        if names := [entry[TARGET] for entry in entries or () if isinstance(entry, dict) and TARGET in entry]:
            found[key] = " or ".join(names), " ".join(_code_version(key, name) for name in names)
    return found


@cache
def _code_version(key: str, name: str) -> str:
    """Return a short digest of the file with a user's class, as it was when this process first asked."""
    file = getattr(inspect.getmodule(_locate(key, name)), "__file__", None)
    return content_digest(Path(file))[:12] if file else ""


def build(key: str, node: Any, *, within: str | None = None) -> Any:
    """Return `node` with each mapping that has a `_target_` replaced by what calling that gives.

    Messages name `key`. They name `within` for the arguments, if those stand under another key.
    """
    if isinstance(node, list):
        return [build(f"{key}.{place}", item) for place, item in enumerate(node)]
    if not isinstance(node, Mapping):
        return node
    if TARGET not in node:
        return {name: build(f"{key}.{name}", item) for name, item in node.items()}
    named = dict(node)
    name = named.pop(TARGET)
    target, key = _locate(key, name), within or key
    # Whichever is chosen, lists and mappings arrive as Python's own.
    one_of(["none", "partial", "object", "all"])(f"{key}._convert_", named.pop("_convert_", "all"))
    is_partial = flag(f"{key}._partial_", named.pop("_partial_", False))
    is_recursive = flag(f"{key}._recursive_", named.pop("_recursive_", True))
    listed = list(list_of(lambda _, item: item)(f"{key}._args_", named.pop("_args_", [])))
    if is_recursive:
        listed, named = build(f"{key}._args_", listed), build(key, named)
    if _parameters(target):
        signature = inspect.signature(target)
        try:
            signature.bind_partial(*listed, **named)  # A misspelt key is named before the one that it lacks.
            if not is_partial:
                signature.bind(*listed, **named)
        except TypeError as error:
            raise InputError(
                f"The keys under {key} do not suit {name}: {error}."
                f" It takes {', '.join(signature.parameters)}."
            ) from None
    try:
        return partial(target, *listed, **named) if is_partial else target(*listed, **named)
    except (Exception, SystemExit) as error:
        raise UsersCodeError(f"Making {name}", error, getattr(target, "__module__", name)) from error


def _parameters(target: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(target).parameters
    except (TypeError, ValueError):  # Compiled classes may not tell.
        return {}


def _locate(key: str, name: Any) -> Callable[..., Any]:
    key = f"{key}.{TARGET}"
    if not (isinstance(name, str) and "." in name and all(part.isidentifier() for part in name.split("."))):
        refuse(key, name, "MODULE.CLASS, such as annealing.Annealing for a class in annealing.py")
    home, _, last = name.rpartition(".")
    if home == "__main__":
        raise InputError(
            f"{key} is {name}, but jobs run in other processes, which cannot see a script or a notebook."
            f" Put {last} in a file of its own, and name that module."
        )
    try:
        target, holder = pydoc.locate(name), pydoc.locate(home)
    except pydoc.ErrorDuringImport as error:
        cause = error.value or error
        raise UsersCodeError(f"Importing {name}", cause, name) from cause
    if holder is None:
        raise InputError(
            f"{key} is {name}, and there is no module {home}. Put its file in the current folder or beside"
            " its config under --config-dir, or install it."
        )
    if not callable(target):
        file = getattr(holder, "__file__", None) or home
        raise InputError(f"{key} is {name}, and {file} has no class or function {last}. Check the name.")
    found: Callable[..., Any] = target
    return found


def encoded(key: str, value: Any) -> Any:
    """Return `value` in a form that JSON keeps. A value that is in that form stays as it is."""
    if isinstance(value, Mapping):
        if TARGET in value and (odd := [name for name in value if not isinstance(name, str)]):
            refuse(f"A key under {key}", odd[0], "the name of an argument")
        pairs = [[encoded(key, name), encoded(f"{key}.{name}", item)] for name, item in value.items()]
        return dict(pairs) if all(isinstance(name, str) for name in value) else {_PAIRS: pairs}
    if isinstance(value, list):
        return [encoded(f"{key}.{place}", item) for place, item in enumerate(value)]
    if not isinstance(value, str | int | float | None):
        refuse(key, value, "text, a number, a list or a mapping")
    return {_FLOAT: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def decoded(value: Any) -> Any:
    """Return what `encoded` was given."""
    match value:
        case {"_float_": "inf" | "-inf" | "nan" as word} if len(value) == 1:
            return float(word)
        case {"_pairs_": list(pairs)} if len(value) == 1 and all(map(_is_pair, pairs)):
            return {decoded(name): decoded(item) for name, item in pairs}
        case dict():
            return {name: decoded(item) for name, item in value.items()}
        case list():
            return [decoded(item) for item in value]
    return value


def _is_pair(pair: Any) -> bool:
    """Return whether it is a key and a value. The key `_target_` would slip a class past `--repeat`."""
    is_two = isinstance(pair, list) and len(pair) == 2
    return is_two and pair[0] != TARGET and not isinstance(decoded(pair[0]), list | dict)
