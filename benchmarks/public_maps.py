"""The public maps that the suites use. They belong to their publishers, so the repository holds none.

`cases/public_maps.csv` names the repository, commit and path of each, with a checksum of its content.
"""

import csv
import hashlib
import urllib.request
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "outputs" / "maps"
HOST = "https://raw.githubusercontent.com"
TIMEOUT = 30
"""So many seconds are ample for files of a few kilobytes."""

_LIST = (Path(__file__).with_name("cases") / "public_maps.csv").read_text(encoding="utf-8")
PUBLISHED = {Path(row["path"]).name: row for row in csv.DictReader(_LIST.splitlines())}


def checksum(content: bytes) -> str:
    """Hash a map's words, so that line endings do not matter."""
    return hashlib.sha256(b" ".join(content.split())).hexdigest()[:16]


def is_as_published(path: Path) -> bool:
    """Say whether a file is the listed map of its name."""
    return path.name in PUBLISHED and checksum(path.read_bytes()) == PUBLISHED[path.name]["checksum"]


def find(folder: Path, name: str) -> Path:
    """Find a file by its last name, at any depth of the folder."""
    name = Path(name).name
    for path in sorted(folder.rglob(name)):
        return path
    remedy = "Add --fetch to download it, or name" if name in PUBLISHED else "Name"
    raise SystemExit(f"{name} is not in {folder}. {remedy} the folder that holds it with --maps FOLDER.")


def fetch(folder: Path) -> None:
    """Download the maps that the folder lacks. No file that is already there is replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in PUBLISHED.items():
        if any(folder.rglob(name)):
            continue
        address = f"{HOST}/{source['repository']}/{source['commit']}/{source['path']}"
        remedy = "Save the map yourself, and name its folder with --maps FOLDER."
        try:
            with urllib.request.urlopen(address, timeout=TIMEOUT) as response:
                content = response.read()
        except OSError as error:
            raise SystemExit(f"{address} could not be fetched: {error}. {remedy}") from None
        if checksum(content) != source["checksum"]:
            raise SystemExit(f"{address} is not the map that the benchmarks were made with. {remedy}")
        (folder / name).write_bytes(content)
        print(f"Fetched {address}")
