"""`ftrv sync`: log the results that have not reached their store, and close the runs of dead launches."""

import argparse
import os
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.pipeline.host.background import in_background
from ftrv_pipeline.pipeline.host.passwords import mask_uri
from ftrv_pipeline.pipeline.state.job import is_logged
from ftrv_pipeline.pipeline.state.launch import LAUNCH_FILE, Launch, listed_launches, load_launch
from ftrv_pipeline.pipeline.state.store_location import OUTPUTS, StoreLocation, locate_store, short_path
from ftrv_pipeline.pipeline.tracking.connection import StoreError, await_store
from ftrv_pipeline.pipeline.tracking.store import Store
from ftrv_pipeline.pipeline.tracking.sync import as_the_store_says, close_dead_runs, is_settled, sync_launch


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
    """Log what is missing, and return 1 if a store could not take its results."""
    mask_uri(os.environ.get("MLFLOW_TRACKING_URI", ""))
    other = locate_store(arguments.uri) if arguments.uri else None
    groups: dict[tuple[StoreLocation, str], list[Launch]] = {}
    for launch in _find(arguments.folders):
        groups.setdefault((other or launch.store, launch.experiment), []).append(launch)
    failed = had_work = False
    for (location, experiment), launches in groups.items():
        # A folder that is named may come from elsewhere, where its notes of what is logged were true.
        ask = bool(other or arguments.folders or (location.database and not location.database.exists()))
        try:
            if ask or not all(map(is_settled, launches)):
                had_work |= await_store(
                    in_background(partial(_sync, location, experiment, launches, ask=ask))
                )
        except StoreError as error:
            failed = True
            print(
                f"ftrv sync: Cannot log to {location.uri}: {error}. The files are kept."
                " Try again later, or name another store with --uri.",
                file=sys.stderr,
            )
    if not failed and not had_work:
        print("Nothing to log: the store has every result.")
    return int(failed)


def _find(folders: Sequence[Path]) -> list[Launch]:
    launches = [] if folders else listed_launches(OUTPUTS)
    for folder in folders:
        found = [load_launch(path.parent) for path in sorted(folder.rglob(LAUNCH_FILE))]
        here = [launch for launch in [*found, *listed_launches(folder)] if launch]
        if not here:
            raise InputError(f"{folder} holds no job or sweep. Give the folder printed after 'Files:'.")
        launches += here
    return list({launch.folder: launch for launch in launches}.values())


def _sync(location: StoreLocation, experiment: str, launches: Sequence[Launch], *, ask: bool) -> bool:
    """Bring one store up to date, and return whether anything was missing."""
    store = Store(location, experiment)
    holds = as_the_store_says(store) if ask else is_logged
    due, errors = [launch for launch in launches if not is_settled(launch, holds)], []
    for launch in due:
        synced, folder = sync_launch(launch, store, holds), short_path(launch.folder)
        news = (
            "still running, so left alone" if synced is None else f"{synced.logged} logged to {location.uri}"
        )
        print(f"{folder}: {news}")
        errors += [f"in {folder}, {error}" for error in (synced.errors if synced else [])]
    if closed := close_dead_runs(store):
        print(f"Dead runs closed: {closed}")
    if errors:
        raise StoreError("; ".join(errors))
    return bool(due or closed)
