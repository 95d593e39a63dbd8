"""Writing a file so that a reader sees all of it or none of it."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from ftrv_pipeline.base.errors import FtrvError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` (text as UTF-8), creating its folder if needed."""
    temporary = path.parent / f".{path.name}.{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise FtrvError(
            f"Cannot write {path}: {error.strerror}. Choose a writable place with free space."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
