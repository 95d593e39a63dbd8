"""Finding the policies that a user names. This loads no numerical library, so that a typo is told at once."""

import copy
import importlib
import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ftrv_pipeline.base import checks
from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.base.users_code import UsersCodeError
from ftrv_pipeline.policies.view import Policy

BUILT_IN = {
    "random": "random_walk:RandomPolicy",
    "cr": "reactive:ReactivePolicy",
    "sebs": "sebs:SebsPolicy",
    "cyclic": "cyclic:CyclicPolicy",
    "partition": "partition:PartitionPolicy",
}
"""Each baseline has a module and a class in `baselines`."""
OTHER_ROWS = ("plan", "recorded")
"""No policy gets one of these names, which the other rows of a comparison have."""

PolicyMaker = Callable[[], Policy]
"""This returns a fresh policy for each run, so that no run learns from another."""


def choose_policies(key: str, entries: object) -> dict[str, PolicyMaker]:
    """Check one policy or a list of them, in which "all" stands for the baselines, and name each."""
    listed: Any = [] if entries is None else entries if checks.is_list(entries) else [entries]
    chosen: dict[str, PolicyMaker] = {}
    for entry in listed:
        if isinstance(entry, str):
            names = BUILT_IN if entry.lower() == "all" else [entry if ":" in entry else entry.lower()]
            chosen |= {name: policy_maker(key, name) for name in names}
            continue
        stem = name = (entry if isinstance(entry, type) else type(entry)).__name__
        number = 1
        while name in (*chosen, *BUILT_IN, *OTHER_ROWS):
            name = f"{stem} {(number := number + 1)}"
        chosen[name] = policy_maker(key, entry)
    return chosen


def policy_maker(key: str, entry: Any, *, copies: bool = True) -> PolicyMaker:
    """Check a baseline's name, "module:Class", a class or an object. `key` names it in an error.

    Without `copies`, an object is used as it is, so that its owner can look at it afterwards.
    """
    if isinstance(entry, str) and entry.lower() in BUILT_IN:
        return lambda: _imported(key, f"{__package__}.baselines.{BUILT_IN[entry.lower()]}")()
    given = _imported(key, entry) if isinstance(entry, str) else entry
    if isinstance(given, type):
        make: PolicyMaker = partial(_made, given.__name__, given.__module__, given)
    else:
        name, module = f"a copy of {type(given).__name__}", type(given).__module__
        make = partial(_made, name, module, lambda: copy.deepcopy(given) if copies else given)
    try:
        inspect.signature((make() if hasattr(given, "choose") else given).choose).bind("view")
    except (AttributeError, TypeError):
        checks.refuse(
            key, entry, f"one of {', '.join(BUILT_IN)}, or a policy with a method choose(self, view)"
        )
    return make


def _made(name: str, module: str, make: Callable[[], Policy]) -> Policy:
    try:
        return make()
    except (Exception, SystemExit) as error:
        raise UsersCodeError(f"Making {name}", error, module) from error


def _imported(key: str, entry: str) -> Any:
    module, _, name = entry.partition(":")
    module = module.removesuffix(".py")
    if not all(word.isidentifier() for word in (*module.split("."), name)):
        checks.refuse(key, entry, f"one of {', '.join(BUILT_IN)}, or MODULE:CLASS for a policy of your own")
    # The current folder comes last, so that no file in it hides an installed package.
    if not module.startswith(str(__package__)) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = importlib.import_module(module)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise InputError(
                f"{key} is {entry!r}, and there is no module {module}. Put its file in the current folder."
            ) from None
        raise UsersCodeError(f"Importing {module}", error, module) from error
    if not hasattr(found, name):
        raise InputError(f"{key} is {entry!r}, and {module} has no class {name}. Check the name.")
    return getattr(found, name)
