"""How a long step tells its caller that it is moving."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Takes the work's name, how much is done and, if known, of how much. It may raise to stop."""


def unwatched(work: str, done: int, total: int | None) -> None:
    """For a caller that does not care."""
