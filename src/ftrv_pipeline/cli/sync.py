"""`ftrv sync`: log the results that have not reached their store, and close the runs of dead launches."""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ftrv_pipeline.errors import InputError
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.host.passwords import mask_uri
from ftrv_pipeline.pipeline.state.launch import Launch, listed_launches, load_launch
from ftrv_pipeline.pipeline.state.store_location import OUTPUTS, StoreLocation, locate_store, short_path
from ftrv_pipeline.pipeline.tracking.store import Store, StoreError, await_store
from ftrv_pipeline.pipeline.tracking.sync import close_dead_runs, is_settled, sync_launch


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "folders",
        nargs="*",
        type=Path,
        metavar="FOLDER",
        help="the folder of a job or sweep, or an outputs folder (default: outputs)",
    )
    parser.add_argument("--uri", help="log to this store, and not to the one that each launch named")


def run(arguments: argparse.Namespace) -> int:
    """Returns 1 if a store could not take its results."""
    mask_uri(os.environ.get("MLFLOW_TRACKING_URI", ""))
    due = [launch for launch in _find(arguments.folders) if not is_settled(launch)]
    if arguments.uri:
        due = [replace(launch, store=locate_store(arguments.uri)) for launch in due]
    groups: dict[tuple[StoreLocation, str], list[Launch]] = {}
    for launch in due:
        groups.setdefault((launch.store, launch.experiment), []).append(launch)
    if not groups:
        print("Nothing to log: the store has every result.")
    failed = False
    for (location, experiment), launches in groups.items():
        try:
            await_store(in_background(partial(_sync, location, experiment, launches)))
        except StoreError as error:
            failed = True
            print(
                f"ftrv sync: Cannot log to {location.uri}: {error}. The files are kept."
                " Try again later, or name another store with --uri.",
                file=sys.stderr,
            )
    return int(failed)


def _find(folders: Sequence[Path]) -> list[Launch]:
    launches = [] if folders else listed_launches(OUTPUTS)
    for folder in folders:
        found = [load_launch(path.parent) for path in sorted(folder.rglob(".launch.json"))]
        here = [launch for launch in [*found, *listed_launches(folder)] if launch]
        if not here:
            raise InputError(f"{folder} holds no job or sweep. Give the folder printed after 'Files:'.")
        launches += here
    return list({launch.folder: launch for launch in launches}.values())


def _sync(location: StoreLocation, experiment: str, launches: Sequence[Launch]) -> None:
    store = Store(location, experiment)
    for launch in launches:
        count = sync_launch(launch, store)
        news = "still running, so left alone" if count is None else f"{count} logged to {location.uri}"
        print(f"{short_path(launch.folder)}: {news}")
    if closed := close_dead_runs(store):
        print(f"Dead runs closed: {closed}")
