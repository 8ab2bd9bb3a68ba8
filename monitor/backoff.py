"""How long to leave alone something that keeps failing."""

from datetime import timedelta
from typing import NamedTuple


class Backoff(NamedTuple):
    first: timedelta
    longest: timedelta

    def after(self, earlier_failures: int) -> timedelta:
        """Each wait is twice the one before."""
        return min(self.first * (1 << min(earlier_failures, 20)), self.longest)
