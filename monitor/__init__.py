"""Watches a maintenance or warranty database and reports when reliability changes."""

__version__ = "0.3.0"
