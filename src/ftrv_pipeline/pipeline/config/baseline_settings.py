"""The key `baselines`: the policies that a job simulates beside its plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ftrv_pipeline.base.checks import refuse
from ftrv_pipeline.pipeline.config.users_class import TARGET, build, decoded, require_method
from ftrv_pipeline.policies.choice import BUILT_IN, PolicyMaker, choose_policies


@dataclass(frozen=True)
class BaselineSettings:
    """The policies by their names, and how a job's identity knows them."""

    policies: Mapping[str, PolicyMaker]
    counted: list[Any]
    """The built-in policies in a fixed order, and then the entries for a user's own."""


def with_targets(raw: Any) -> Any:
    """Return the entries with each `module:Class` written as a mapping with a `_target_`.

    A job's files then name code in one way only, which is the way that `--repeat` guards against.
    """

    def written_out(entry: Any) -> Any:
        if not (isinstance(entry, str) and ":" in entry):
            return entry
        module, _, name = entry.partition(":")
        return {TARGET: f"{module.removesuffix('.py')}.{name}"}

    entries = [written_out(entry) for entry in _listed(raw)]
    return raw if entries == _listed(raw) else entries


def read_baselines(key: str, raw: Any) -> BaselineSettings:
    """Check the entries, which have been through `with_targets`. A user's class is imported here."""
    chosen, own = [], []
    for place, entry in enumerate(_listed(raw)):
        if isinstance(entry, Mapping) and TARGET in entry:
            policy = build(f"{key}.{place}", decoded(entry))
            require_method(f"{key}.{place}", entry[TARGET], policy, "choose", "view")
            chosen.append(policy)
            own.append(entry)
        elif isinstance(entry, str) and entry.lower() in ("all", *BUILT_IN):
            chosen.append(entry)
        else:
            wanted = f"all, one of {', '.join(BUILT_IN)}, or {{{TARGET}:MODULE.CLASS}} for your own policy"
            refuse(f"An entry of {key}", entry, wanted)
    policies = choose_policies(key, chosen)
    return BaselineSettings(policies, [*(name for name in BUILT_IN if name in policies), *own])


def _listed(raw: Any) -> list[Any]:
    return [] if raw is None else raw if isinstance(raw, list) else [raw]
