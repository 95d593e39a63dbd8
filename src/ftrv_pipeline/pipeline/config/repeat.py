"""`--repeat RESULT`: the settings of an earlier job as an experiment, which further overrides may change.

The file may come from anyone. So it gives a job's own keys and no others, its text is never interpolated, and
a class or function that it names is taken only from the command line.
"""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.formats.result_file import load_result
from ftrv_pipeline.pipeline.config.baseline_settings import with_targets
from ftrv_pipeline.pipeline.config.settings import FILE_KEYS, JOB_KEYS
from ftrv_pipeline.pipeline.config.users_class import TARGET
from ftrv_pipeline.pipeline.state.job import RESULT, input_folder
from ftrv_pipeline.search.optimisers import OPTIMISERS

_GROUPS = ("graph", "agent", "objective", "optimiser")
REPEATED = "repeated"
"""The saved settings become the experiment of this name."""
_WITHOUT_CLASS = {"optimiser": "optimiser=search", "graph": "graph=grid", "baselines": "baselines=all"}


def register_repeat(place: Path, overrides: Sequence[str]) -> tuple[str, str]:
    """Register a saved job's settings with Hydra.

    Return the override for them, and the job's identity.
    """
    path = place / RESULT if place.is_dir() else place
    result = load_result(path)
    settings: dict[str, Any] = dict(result.settings)
    given = {word.partition("=")[0].lstrip("+") for word in overrides}
    is_whole = all(isinstance(settings.get(group), dict) for group in _GROUPS)
    # A choice on the command line takes the place of the job's. That of `agent` is only its kind.
    for key in given & {"graph", "objective", "optimiser", "baselines"}:
        settings.pop(key, None)
    if "baselines" in settings:
        settings["baselines"] = with_targets(settings["baselines"])
    _refuse_classes(path, settings, given)
    if not is_whole:
        raise InputError(f"{path} has no whole settings. Give the result.json of a job.")
    if foreign := [key for key in settings if key not in JOB_KEYS]:
        raise InputError(
            f"{path} sets {foreign[0]!r}, which is no setting of a job. Remove it from the file."
        )
    _point_at_copies(settings, path.parent)
    node = _inert(settings)
    if "agent" in given:
        node["agent"].pop("kind", None)
    defaults: list[Any] = ["_self_"]
    if "optimiser" in node:
        name = node["optimiser"].get("name")
        # Keys that are newer than the file come from our optimiser's own config.
        base = [name] if TARGET not in node["optimiser"] and name in list(OPTIMISERS) else []
        ConfigStore.instance().store(REPEATED, {"defaults": [*base, "_self_"]}, group="optimiser")
        defaults.insert(0, {"override /optimiser": REPEATED})
    ConfigStore.instance().store(
        REPEATED, {**node, "defaults": defaults}, group="experiment", package="_global_"
    )
    return f"experiment={REPEATED}", result.identity


def _refuse_classes(path: Path, settings: Mapping[str, Any], given: set[str]) -> None:
    named = {key: name for key, name in _classes(settings, "") if key not in given}
    if not named:
        return
    refusal = (
        f"{path} names {' and '.join(map(ascii, named.values()))}. --repeat imports no code from a file."
    )
    if all(
        re.fullmatch(r"(optimiser|graph|baselines)\.[\w.]+=[\w.]+", f"{key}={name}")
        for key, name in named.items()
    ):
        words = shlex.join(f"{key}={name}" for key, name in named.items())
        others = " ".join(dict.fromkeys(_WITHOUT_CLASS[key.partition(".")[0]] for key in named))
        raise InputError(
            f"{refusal} If you trust the code, allow it by adding {words} to the command, with --config-dir"
            f" if the code lies there. Or choose something else, as with {others}."
        )
    raise InputError(
        f"{refusal} No job writes that at {', '.join(map(ascii, named))}. Remove it from the file; a class is"
        f" allowed by adding optimiser.{TARGET}=MODULE.CLASS to the command."
    )


def _classes(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Yield each `_target_` by its dotted key. A number there is the weight of an oddly named vertex."""
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for name, value in items:
        if name == TARGET and not isinstance(value, int | float):
            yield f"{key}{name}", value
        else:
            yield from _classes(value, f"{key}{name}.")


def _inert(node: Any) -> Any:
    """Return the config with `${` escaped and with no class's name, which only the command line may set."""
    if isinstance(node, str):
        return re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + "\\${", node)
    if isinstance(node, dict):
        return {
            key: "???" if key == TARGET and isinstance(value, str) else _inert(value)
            for key, value in node.items()
        }
    return [_inert(item) for item in node] if isinstance(node, list) else node


def _point_at_copies(settings: dict[str, Any], folder: Path) -> None:
    for key in FILE_KEYS:
        group, _, name = key.partition(".")
        if isinstance(original := settings.get(group, {}).get(name), str):
            copy = input_folder(folder, key) / Path(original).name
            if copy.is_file():
                settings[group] = {**settings[group], name: str(copy.resolve())}
