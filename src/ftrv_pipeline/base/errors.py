"""Errors that a user can act on. Each message names the place at fault and the remedy."""


class FtrvError(Exception):
    """Bad input raises this error. Commands print it as one message, with no traceback."""


class InputError(FtrvError, ValueError):
    """A file, setting or formula is wrong."""


class TooLargeError(FtrvError):
    """The problem exceeds a stated size limit."""


class NoPlanError(FtrvError):
    """No strategy with a finite value was found under the given settings."""
