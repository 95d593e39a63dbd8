"""All that is taken from Hydra's private modules."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

__all__ = ["Callbacks", "combinations", "get_args_parser", "launch_with_joblib", "outcome_of", "start_hydra"]


def start_hydra(configs: Path, users_configs: Path | None) -> Hydra:
    """Return a new Hydra on these folders, as `hydra.main` would make it."""
    version.setbase("1.3")
    search_path = create_config_search_path(str(configs))
    if users_configs is not None:
        search_path.prepend("command-line", f"file://{users_configs}", SearchPathQuery(provider="schema"))
    GlobalHydra.instance().clear()
    return Hydra.create_main_hydra2("ftrv", search_path)


def combinations(overrides: list[Override]) -> list[list[str]]:
    """Return the overrides of each job of a sweep."""
    return [list(job) for job in BasicSweeper.split_arguments(overrides, None)[0]]


def launch_with_joblib(
    config: DictConfig,
    context: HydraContext,
    task: TaskFunction,
    jobs: Sequence[tuple[int, Sequence[str]]],
    **options: Any,
) -> Sequence[JobReturn]:
    """Return what Hydra's joblib launcher does with each job's number and overrides, under other `options`.

    The launcher itself takes no backend but the one that is registered as "loky" for the whole process.
    """
    from hydra_plugins.hydra_joblib_launcher._core import execute_job, process_joblib_cfg
    from joblib import Parallel, delayed

    configured = {str(key): value for key, value in config.hydra.launcher.items() if key != "_target_"}
    process_joblib_cfg(configured)
    state = Singleton.get_state()
    calls = (delayed(execute_job)(number, words, context, config, task, state) for number, words in jobs)
    return list(Parallel(**(configured | options))(calls))


def outcome_of(returned: JobReturn) -> Any:
    """Return what a job returned or raised. The public property raises it again."""
    return returned._return_value
