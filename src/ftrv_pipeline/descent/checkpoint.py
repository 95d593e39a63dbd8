"""A checkpoint: the outcomes of the attempts so far, in order.

A search is a fixed function of its seed and of those outcomes. So it resumes by starting again and reading
each outcome here, for as long as it makes the same attempt as before.
"""

import hashlib
import io
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.descent.attempt import Attempt, Outcome
from ftrv_pipeline.descent.spaces.space import Point

# The whole file is written each time. This keeps that a small share of the time, and a kill loses no more.
_SECONDS_BETWEEN_WRITES = 3.0
# These numbers take 32 MB. A longer search notes no more outcomes, and repeats the later ones if resumed.
_MOST_NUMBERS = 4_000_000


class Checkpoint:
    """The outcomes so far. If their file cannot be read or written, the search only loses time."""

    def __init__(self, path: Path, identity: str) -> None:
        self._path, self._identity = path, hashlib.sha256(identity.encode(errors="replace")).digest()
        self._entries: dict[int, Floats] = {}
        self._written, self._fresh = time.monotonic(), False
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
            saved = np.load(file)
            parts = np.split(saved["numbers"], saved["ends"])
            self._entries = dict(zip(saved["keys"].tolist(), parts, strict=False))
        self._numbers = sum(map(len, self._entries.values()))

    def key(self, attempt: Attempt) -> int:
        """Return a number that tells this attempt from every other, on this problem or another."""
        digest = hashlib.sha256(self._identity + repr(attempt[1:]).encode())
        for support, logits in attempt.iterates:
            digest.update(logits.tobytes() + support.hit.tobytes())
        return int.from_bytes(digest.digest()[:7])

    def recall(self, key: int) -> Outcome | None:
        """Return the outcome, if it is known."""
        return _unpack(self._entries[key]) if key in self._entries else None

    def note(self, key: int, outcome: Outcome) -> None:
        """Add the outcome of an attempt that ran to its end, and write the file every few seconds."""
        if key not in self._entries and self._numbers < _MOST_NUMBERS:
            self._entries[key], self._fresh = _pack(outcome), True
            self._numbers += len(self._entries[key])
        if time.monotonic() - self._written > _SECONDS_BETWEEN_WRITES:
            self.write()

    def write(self) -> None:
        """Write what is new."""
        if self._fresh:
            content, parts = io.BytesIO(), list(self._entries.values())
            ends = np.cumsum([len(part) for part in parts])
            np.savez(content, keys=np.array(list(self._entries)), ends=ends, numbers=np.concatenate(parts))
            with suppress(OSError, FtrvError):
                write_atomically(self._path, content.getvalue())
        self._written, self._fresh = time.monotonic(), False


def _pack(outcome: Outcome) -> Floats:
    """Return the outcome as one array: its counts, its losses, and then each point after its size."""
    parts = [np.array([outcome.steps, outcome.seconds_per_step, len(outcome.losses)]), outcome.losses]
    for point in outcome.points:
        head = [len(point.p), point.value, point.start] if point else [0, 0, 0]
        parts += [np.array(head), *((point.moves.astype(float), point.p) if point else ())]
    return np.concatenate(parts)


def _unpack(numbers: Floats) -> Outcome:
    (steps, pace, count), rest = numbers[:3].tolist(), numbers[3:]
    losses, rest = np.split(rest, [int(count)])
    points: list[Point | None] = []
    while len(rest):
        size, value, start = rest[:3].tolist()
        moves, p, rest = np.split(rest[3:], [int(size), 2 * int(size)])
        points.append(Point(value, moves.astype(np.int64), p, int(start)) if size else None)
    return Outcome(tuple(points), int(steps), losses, pace)
