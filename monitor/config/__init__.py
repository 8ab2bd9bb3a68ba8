"""The configuration file."""

from monitor.config.file import Config, load_config

__all__ = ["Config", "load_config"]
