"""From a command line to the configuration of each job, through Hydra."""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.pipeline.config.section import unknown_key

_PACKAGE = Path(__file__).resolve().parents[2]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
"""Inside the package when it comes from a wheel, and at the top of a clone."""
_SHARED_KEYS = ("tracking", "resume")


class Composer:
    """The command's configuration, and that of each of its jobs."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.hydra = _start_hydra(arguments.config_path, arguments.config_dir)
        self.command: str = arguments.command
        self._folders = [folder for folder in (arguments.config_dir, arguments.config_path or CONF) if folder]
        self._name = arguments.config_name or "config"
        self._overrides: list[str] = arguments.overrides
        with self._plain_errors(self._overrides):
            self.master = self.hydra.compose_config(self._name, self._overrides, RunMode.MULTIRUN)
        self.task_overrides = [
            str(word) for word in OmegaConf.to_container(self.master.hydra.overrides.task) or []
        ]
        self.is_sweep: bool = arguments.multirun or self.master.hydra.mode == RunMode.MULTIRUN
        if not self.is_sweep:
            with self._plain_errors(self._overrides):
                parsed = OverridesParser.create().parse_overrides(self._overrides)
            for override in parsed:
                if override.is_sweep_override():
                    raise InputError(
                        f"{override.input_line} has several values. Add -m to sweep over them, or write a"
                        f" list as {override.key_or_group}=[a,b].{_quoting_hint(override.input_line or '')}"
                    )
        self.master.hydra.mode = RunMode.MULTIRUN if self.is_sweep else RunMode.RUN

    @property
    def launcher(self) -> str | None:
        """The name of the launcher's class. A single job has none."""
        return self.master.hydra.launcher._target_.rpartition(".")[2] if self.is_sweep else None

    def show(self, arguments: argparse.Namespace) -> None:
        """Answer one of Hydra's own flags, such as --help or --cfg."""
        with self._plain_errors(self._overrides):
            if arguments.help:
                self.hydra.app_help(self._name, get_args_parser(), arguments)
            elif arguments.hydra_help:
                self.hydra.hydra_help(self._name, get_args_parser(), arguments)
            elif arguments.cfg:
                self.hydra.show_cfg(
                    self._name, self._overrides, arguments.cfg, arguments.package, arguments.resolve
                )
            else:
                self.hydra.show_info(arguments.info, self._name, self._overrides)

    def select(self, key: str, config: DictConfig | None = None) -> Any:
        """A value of the configuration, resolved, as plain Python."""
        with self._plain_errors([]):
            value = OmegaConf.select(self.master if config is None else config, key, throw_on_missing=True)
            if OmegaConf.is_config(value):
                return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            return value

    def job_overrides(self) -> list[list[str]]:
        """The overrides of each job: the product of the values of the experiment and the command line."""
        if not self.is_sweep:
            return [self.task_overrides]
        if not self.master.hydra.sweeper._target_.endswith(".BasicSweeper"):
            raise InputError("hydra/sweeper is not basic, the only sweeper supported. Leave it out.")
        preset = self.select("hydra.sweeper.params") or {}
        words = [f"{key}={values}" for key, values in preset.items()] + self.task_overrides
        with self._plain_errors(words):
            parsed = OverridesParser.create(self.hydra.config_loader).parse_overrides(words)
            for override in parsed:
                if override.is_sweep_override() and override.key_or_group.split(".")[0] in _SHARED_KEYS:
                    raise InputError(f"{override.key_or_group} holds for a whole sweep. Give it one value.")
            return [list(job) for job in BasicSweeper.split_arguments(parsed, None)[0]]

    def job_config(self, overrides: Sequence[str], number: int) -> DictConfig:
        """The whole configuration of one job."""
        if not self.is_sweep:
            return self.master
        with self._plain_errors(overrides):
            config = self.hydra.config_loader.load_sweep_config(self.master, list(overrides))
        config.hydra.job.num, config.hydra.job.id = number, str(number)
        return config

    @contextmanager
    def _plain_errors(self, overrides: Sequence[str]) -> Iterator[None]:
        try:
            yield
        except OverrideParseException as error:
            hint = _quoting_hint(error.override) or " Write KEY=VALUE; --help lists the keys."
            raise InputError(f"Cannot read the argument {error.override}.{hint}") from error
        except MissingConfigException as error:
            group, _, choice = (error.missing_cfg_file or "").rpartition("/")
            if not group:
                raise InputError(_one_line(error)) from error
            extra = " (pip install hydra-submitit-launcher)" if "submitit" in choice else ""
            choices = ", ".join(error.options or []) or "none"
            raise InputError(
                f"There is no {group}={choice}{extra}. The choices are: {choices}."
                " --config-dir adds a folder of your own."
            ) from error
        except MissingMandatoryValue as error:
            raise InputError(f"{error.full_key} is not set. Add {error.full_key}=...") from error
        except UnicodeDecodeError as error:
            files = [path for folder in self._folders for path in sorted(Path(folder).rglob("*.yaml"))]
            name = next((path for path in files if not _is_utf8(path)), "A config file")
            raise InputError(f"{name} is not UTF-8. Save it again with that encoding.") from error
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            if key := re.match(r"Could not override '(.*)'\.\s+To append to your config", str(error)):
                raise self._unknown(key[1], overrides) from error
            raise InputError(_one_line(error)) from error

    def _unknown(self, key: str, overrides: Sequence[str]) -> InputError:
        group = key.partition(".")[0]
        choice = [word for word in overrides if re.fullmatch(rf"{re.escape(group)}=\w+", word) and "." in key]
        config = self.hydra.compose_config(self._name, choice, RunMode.MULTIRUN)
        known = list(_keys(OmegaConf.to_container(config)))
        if key.rpartition(".")[0] in ("objective.constants", "objective.groups", "tags"):
            return InputError(f"There is no key {key} yet. Write +{key}=... to add it.")
        return unknown_key(key, known, f" with {choice[0]}" if choice else "")


def quoted(value: str) -> str:
    """`value` as a string of Hydra's override grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda end: 2 * end[1] + ("\\'" if end[2] else ""), value) + "'"


def _start_hydra(config_path: str | None, config_dir: str | None) -> Hydra:
    version.setbase("1.3")
    search_path = create_config_search_path(str(Path(config_path or CONF).resolve()))
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir is {config_dir}, which is no folder. Give your config folder.")
        folder = f"file://{Path(config_dir).resolve()}"
        search_path.prepend("command-line", folder, SearchPathQuery(provider="schema"))
    GlobalHydra.instance().clear()
    return Hydra.create_main_hydra2("ftrv", search_path)


def _quoting_hint(word: str) -> str:
    key, equals, value = word.partition("=")
    if not equals or re.fullmatch(r"[\w.,\[\]-]*", value, re.ASCII):
        return ""
    return f" A formula or an unusual name needs two layers of quotes: '{key}=\"{value}\"'"


def _is_utf8(path: Path) -> bool:
    content = path.read_bytes()
    return content.decode(errors="replace").encode() == content


def _keys(config: Any, prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")


def _one_line(error: BaseException) -> str:
    causes = [error, error.__cause__] if isinstance(error.__cause__, OmegaConfBaseException) else [error]
    message = ": ".join(str(cause).partition("Config search path")[0] for cause in causes if str(cause))
    return " ".join(re.sub(r"\n\s*(object|reference)_type=.*", "", message).split())
