"""Hearing the warnings that the engine logs, to hand them to the user with the job."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def remarks() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds each warning that this package logged in it, once."""
    heard: list[str] = []
    logger, handler = logging.getLogger("ftrv_pipeline"), BufferingHandler(capacity=sys.maxsize)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield heard
    finally:
        logger.removeHandler(handler)
        heard.extend(dict.fromkeys(entry.getMessage() for entry in handler.buffer))
