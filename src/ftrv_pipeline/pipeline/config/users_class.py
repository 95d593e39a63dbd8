"""Building the optimiser that a user names with `_target_`.

The keys mean what they do to Hydra's `instantiate`. That is not used, since it would resolve `${...}` a
second time, in values that may have come from a result file.
"""

import inspect
import pydoc
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from ftrv_pipeline.base.checks import flag, list_of, one_of, refuse
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.config.identity import content_digest
from ftrv_pipeline.search.optimisers import Optimiser

TARGET = "_target_"
_LIMIT = "time_limit"


class UsersCodeError(InputError):
    """A user's code raised an exception, which is the cause of this one."""

    def __init__(self, doing: str, error: BaseException, module: str) -> None:
        frames = list(traceback.walk_tb(error.__traceback__))
        theirs = [item for item in frames if f"{module}.".startswith(f"{item[0].f_globals.get('__name__')}.")]
        place = "".join(f" at {frame.f_code.co_filename}, line {line}" for frame, line in theirs[-1:])
        words = " ".join(str(error).split()).rstrip(".")
        super().__init__(f"{doing} raised {type(error).__name__}{place}{': ' * bool(words)}{words}.")
        self.__cause__ = error


def look_in(folders: Iterable[str]) -> None:
    """Let this process import from `folders`. They come last, so that no file hides an installed package."""
    sys.path.extend(folder for folder in folders if folder not in sys.path)


def build_optimiser(key: str, node: Mapping[str, Any]) -> Optimiser:
    """Return a new object of the class.

    It is given `time_limit` only if that is set, and the class takes it.
    """
    arguments = {name: value for name, value in node.items() if name != _LIMIT}
    limit = _parameters(_locate(key, node[TARGET])).get(_LIMIT)
    if limit is not None and (node.get(_LIMIT) is not None or limit.default is limit.empty):
        arguments[_LIMIT] = node.get(_LIMIT)
    optimiser: Optimiser = _build(key, arguments)
    try:
        inspect.signature(optimiser.run).bind("problem", "context")
    except (AttributeError, TypeError):
        raise InputError(
            f"{key}.{TARGET} is {node[TARGET]}, which has no method run(self, problem, context). Add one."
        ) from None
    return optimiser


@cache
def code_version(target: str) -> str:
    """Return a short digest of the file in which a user's class stands, as it was when this process first
    asked.
    """
    file = getattr(inspect.getmodule(_locate("optimiser", target)), "__file__", None)
    return content_digest(Path(file))[:12] if file else ""


def _build(key: str, node: Any) -> Any:
    if isinstance(node, list):
        return [_build(f"{key}.{place}", item) for place, item in enumerate(node)]
    if not isinstance(node, Mapping):
        return node
    if TARGET not in node:
        return {name: _build(f"{key}.{name}", item) for name, item in node.items()}
    named = dict(node)
    name = named.pop(TARGET)
    target = _locate(key, name)
    # Whichever is chosen, lists and mappings arrive as Python's own.
    one_of(["none", "partial", "object", "all"])(f"{key}._convert_", named.pop("_convert_", "all"))
    is_partial = flag(f"{key}._partial_", named.pop("_partial_", False))
    is_recursive = flag(f"{key}._recursive_", named.pop("_recursive_", True))
    listed = list(list_of(lambda _, item: item)(f"{key}._args_", named.pop("_args_", [])))
    if is_recursive:
        listed, named = _build(f"{key}._args_", listed), _build(key, named)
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
        raise InputError(f"{key} is {name}, and {file} has no class {last}. Check the name.")
    found: Callable[..., Any] = target
    return found
