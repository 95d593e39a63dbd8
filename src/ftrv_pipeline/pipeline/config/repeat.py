"""`--repeat RESULT`: the settings of an earlier job as an experiment, which further overrides may change."""

from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.formats.result_file import load_result
from ftrv_pipeline.pipeline.state.job import INPUTS, RESULT


def register_repeat(record: Path) -> tuple[str, str]:
    """Returns the override that selects the recorded settings, and the identity of the recorded job."""
    path = record / RESULT if record.is_dir() else record
    result = load_result(path)
    settings: dict[str, Any] = dict(result.settings)
    try:
        graph = settings["graph"] = dict(settings["graph"])
        optimiser = settings["optimiser"]["name"]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} has no whole settings. Give the result.json of a job.") from error
    for key, original in graph.items():
        copy = path.parent / INPUTS / key / Path(str(original)).name
        if (path.parent / INPUTS / key).is_dir() and copy.is_file():
            graph[key] = str(copy.resolve())
    node = {"defaults": [{"override /optimiser": optimiser}, "_self_"], **settings}
    ConfigStore.instance().store(name="repeated", group="experiment", node=node, package="_global_")
    return "experiment=repeated", result.identity
