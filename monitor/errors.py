"""Errors whose message is meant for the user as it stands."""


class MonitorError(Exception):
    """Something outside the program failed: a source, the store, a mail server."""

    exit_status = 1


class UsageError(MonitorError):
    """The command or the configuration is wrong."""

    exit_status = 2


class StoreBusyError(MonitorError):
    """Another instance holds the store."""

    exit_status = 3


class StoreError(MonitorError):
    """The store cannot be reached or written."""


class SourceError(MonitorError):
    """A feed cannot be read."""


class ComputeError(MonitorError):
    """The cluster cannot do the analyses. They stay due for a later cycle."""
