"""Sample sources: a database for the demo, and exports for the tutorial."""

from monitor.demo.database import Demo
from monitor.demo.exports import write_exports

__all__ = ["Demo", "write_exports"]
