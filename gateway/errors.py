"""Failures that a user can act on. The command line prints their message and no traceback."""


class StrainwatchError(Exception):
    """The work failed: exit status 1."""


class UsageError(StrainwatchError):
    """The config, a file that it names, or the command line is wrong: exit status 2."""


class SourceError(StrainwatchError):
    """A logger cannot be read now. The message names the port, broker or file, the cause and what to do."""


class StoreError(StrainwatchError):
    """The SQLite file cannot be used now, so nothing may be acknowledged."""
