"""The files that the master appends to: the log of visits, and the journal of a shift."""

import hashlib
import os
import time
from pathlib import Path

from ftrv_pipeline.base.errors import FtrvError, InputError
from ftrv_pipeline.formats.table_writers import csv_table

_HEADER = "time,place,robot"


def append(path: Path, text: str, *, must_last: bool = False) -> None:
    """Add text to a file. If it `must_last`, it is on the disk when this returns."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(text.encode())
            if must_last:
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise FtrvError(
            f"Cannot write {path}: {error.strerror}. Choose a writable place with free space."
        ) from error


def journal_folder(*fleet: str) -> Path:
    """Return the folder for the journals of one fleet, which these words tell from any other."""
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "ftrv" / hashlib.sha256(ascii(fleet).encode()).hexdigest()[:12]


class VisitFile:
    """This appends rows `time,place,robot` to a table. `pace` is the map's units of time in one real second.

    The times count from the first start. A later start goes on from the last row and the age of the file, so
    the log shows how long the patrol was interrupted.
    """

    def __init__(self, path: Path, pace: float) -> None:
        self._path, self._pace, self._began, self._offset = path, pace, time.monotonic(), 0.0
        text = self._existing()
        if not text:
            append(path, f"{_HEADER}\r\n")
        elif not text.endswith("\n"):
            append(path, "\r\n")

    def add(self, place: str, robot: str) -> None:
        """Append a visit that is confirmed now."""
        now = round(self._offset + (time.monotonic() - self._began) * self._pace, 3)
        append(self._path, csv_table([{"time": now, "place": place, "robot": robot}]).partition("\n")[2])

    def _existing(self) -> str:
        """Return the text that the file already has, and note the time to go on from."""
        try:
            text = self._path.read_text(encoding="utf-8-sig") if self._path.is_file() else ""
            header, *rows = text.strip().splitlines() or [_HEADER]
            if header != _HEADER:
                raise ValueError(header)
            if rows:
                last = float(rows[-1].partition(",")[0])
                self._offset = last + max(time.time() - self._path.stat().st_mtime, 0) * self._pace
        except (OSError, ValueError) as error:
            raise InputError(
                f"--visits {self._path} is not a table {_HEADER} that can be added to. Name another file."
            ) from error
        return text
