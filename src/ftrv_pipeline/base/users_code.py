"""The error that stands for an exception in a user's own class."""

import traceback

from ftrv_pipeline.base.errors import InputError


class UsersCodeError(InputError):
    """A user's code raised an exception, which is the cause of this one."""

    def __init__(self, doing: str, error: BaseException, module: str) -> None:
        frames = list(traceback.walk_tb(error.__traceback__))
        theirs = [item for item in frames if f"{module}.".startswith(f"{item[0].f_globals.get('__name__')}.")]
        place = "".join(f" at {frame.f_code.co_filename}, line {line}" for frame, line in theirs[-1:])
        words = " ".join(str(error).split()).rstrip(".")
        super().__init__(f"{doing} raised {type(error).__name__}{place}{': ' * bool(words)}{words}.")
        self.__cause__ = error
