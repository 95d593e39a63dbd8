"""From a command line to the config of each job, through Hydra."""

import argparse
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.config.hydra_private import combinations, get_args_parser, start_hydra
from ftrv_pipeline.pipeline.config.section import own_file, unknown_key

_PACKAGE = Path(__file__).resolve().parents[2]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
"""The configs lie inside the package when it comes from a wheel, and at the top of a clone."""
MOST_JOBS = 10_000
"""A launch has at most this many jobs. Checking them takes a quarter of an hour."""
OPEN_MAPPINGS = ("objective.constants", "objective.groups", "graph.arguments", "tags")
"""The user chooses the keys within these."""
_SHARED_KEYS = ("tracking", "resume")
_OTHER_SWEEPER = (
    "hydra/sweeper is not basic, the only sweeper supported. Leave it out. To tune settings with Optuna or"
    " another tool, call ftrv.launch for each trial, as examples/tune_with_optuna.py does."
)


class Composer:
    """The command's config, and that of each of its jobs."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        own = arguments.config_dir
        if own is not None and not Path(own).is_dir():
            raise InputError(f"--config-dir is {own}, which is no folder. Give your config folder.")
        self.hydra = start_hydra(Path(arguments.config_path or CONF).resolve(), own and Path(own).resolve())
        self.command: str = arguments.command
        self._folders = [folder for folder in (own, arguments.config_path or CONF) if folder]
        users = [Path(folder).resolve() for folder in (own, arguments.config_path) if folder]
        self.code_folders = [
            str(Path.cwd()),
            *(str(home / part) for home in users for part in ("", "optimiser", "graph")),
        ]
        """A user's classes and functions may lie in these folders."""
        self._name = arguments.config_name or "config"
        self._overrides: list[str] = arguments.overrides
        self.master, self.task_overrides = self._compose_master(arguments.multirun)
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
        """Return a value of the config, resolved, as plain Python."""
        with self._plain_errors([]):
            value = OmegaConf.select(self.master if config is None else config, key, throw_on_missing=True)
            if OmegaConf.is_config(value):
                return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
            return value

    def job_overrides(self) -> list[list[str]]:
        """Return each job's overrides: a combination of the experiment's values and the command line's."""
        if not self.is_sweep:
            return [self.task_overrides]
        if not self.master.hydra.sweeper._target_.endswith(".BasicSweeper"):
            raise InputError(_OTHER_SWEEPER)
        preset = self.select("hydra.sweeper.params") or {}
        words = [f"{key}={values}" for key, values in preset.items()] + self.task_overrides
        with self._plain_errors(words):
            parsed = OverridesParser.create(self.hydra.config_loader).parse_overrides(words)
            for override in parsed:
                if override.is_sweep_override() and override.key_or_group.split(".")[0] in _SHARED_KEYS:
                    raise InputError(f"{override.key_or_group} holds for a whole sweep. Give it one value.")
            count = math.prod({item.get_key_element(): _count(item) for item in parsed}.values())
            if count > MOST_JOBS:
                raise InputError(
                    f"The sweep has {count:,} jobs, and the limit is {MOST_JOBS:,}. Give fewer values,"
                    " or split it into several sweeps."
                )
            return combinations(parsed) if count else []

    def job_config(self, overrides: Sequence[str], number: int) -> DictConfig:
        """Return the whole config of one job."""
        if not self.is_sweep:
            return self.master
        with self._plain_errors(overrides):
            config = self.hydra.config_loader.load_sweep_config(self.master, list(overrides))
        config.hydra.job.num, config.hydra.job.id = number, str(number)
        return config

    def _compose_master(self, is_multirun: bool) -> tuple[DictConfig, list[str]]:
        """Return the config without the swept keys, and the overrides that are not Hydra's own."""

        def compose(words: list[str]) -> tuple[DictConfig, list[str]]:
            with self._plain_errors(self._overrides):
                master = self.hydra.compose_config(self._name, words, RunMode.MULTIRUN)
            as_given = dict(zip(words, self._overrides, strict=True))
            tasks = OmegaConf.to_container(master.hydra.overrides.task) or []
            return master, [as_given.get(str(word), str(word)) for word in tasks]

        try:
            return compose(self._overrides)
        except InputError:
            # The choices that a sweep runs over may have keys that the default one lacks. Each job checks.
            forced = [re.sub(r"^(?=optimiser\.|graph\.arguments\.)", "++", word) for word in self._overrides]
            master, tasks = compose(forced)
            if is_multirun or master.hydra.mode == RunMode.MULTIRUN:
                return master, tasks
            raise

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
            if group == "hydra/sweeper":
                raise InputError(_OTHER_SWEEPER) from error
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
            if "Cannot merge" in (message := _one_line(error)):
                raise InputError(
                    f"{message.removesuffix(' full_key:')}. A list stands where a mapping is wanted, or the"
                    " reverse. --help shows the form of each key."
                ) from error
            raise InputError(message) from error

    def _unknown(self, key: str, overrides: Sequence[str]) -> InputError:
        group = key.partition(".")[0]
        choice = [
            word for word in overrides if re.fullmatch(rf"{re.escape(group)}=[\w/-]+", word) and "." in key
        ]
        experiment = [word for word in overrides if re.fullmatch(r"experiment=[\w/-]+", word)]
        config = self.hydra.compose_config(self._name, [*experiment, *choice], RunMode.MULTIRUN)
        known = list(_keys(OmegaConf.to_container(config)))
        if key in ("optimiser._target_", "graph._target_"):
            return InputError(f"{key} is not set on the command line. {own_file(group)}")
        if key.rpartition(".")[0] in OPEN_MAPPINGS:
            return InputError(f"There is no key {key} yet. Write +{key}=... to add it.")
        if group == "optimiser" and "optimiser._target_" in known:
            keys = ", ".join(name for name in known if name.startswith("optimiser."))
            return InputError(f"There is no key {key}, only {keys}. If the class takes it, write +{key}=...")
        return unknown_key(key, known, f" with {choice[0]}" if choice else "")


def quoted(value: str) -> str:
    """Return `value` as a string of Hydra's override grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda end: 2 * end[1] + ("\\'" if end[2] else ""), value) + "'"


def _count(override: Override) -> int:
    """Return the number of its values. A range is not listed to find that out."""
    if not override.is_discrete_sweep():
        return 1
    sweep = override.value()
    if not isinstance(sweep, RangeSweep):
        return sum(1 for _ in override.sweep_iterator())
    ends: list[Any] = [sweep.start, sweep.stop, sweep.step]
    if sweep.step == 0 or not all(abs(end) < math.inf for end in ends):
        raise InputError(f"{override.input_line} never ends. Give finite numbers, and a step other than 0.")
    start, stop, step = (Fraction(str(end)) for end in ends)
    return max(0, math.ceil((stop - start) / step))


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
