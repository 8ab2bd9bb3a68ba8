"""Writes today's public names and templates into `tests/compatibility/`, once, before a release.

Run as `python -m tests.support.freeze_interface`.
"""

import dataclasses
import gzip
import importlib
import inspect
import json
import pkgutil

from monitor import __version__, stats
from monitor.resources import shipped
from tests.support.data import ROOT

INTERFACES = ROOT / "tests" / "compatibility"
_OUTSIDE_STATS = ("backtest", "config", "cycle", "errors", "interval")


def public_names():
    """Each public name, with its parameters in order, or a class's attributes likewise."""
    inside = (f"stats.{module.name}" for module in pkgutil.iter_modules(stats.__path__))
    found = {}
    for path in (*_OUTSIDE_STATS, *inside):
        module = importlib.import_module(f"monitor.{path}")
        own = [
            n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            if not name.startswith("_"):
                found |= _described(f"{path}.{name}", getattr(module, name))
    return found


def _described(path, value):
    if inspect.isfunction(value) or inspect.ismethod(value):
        return {path: list(inspect.signature(value).parameters)}
    found = {path: []}
    if inspect.isclass(value):
        if dataclasses.is_dataclass(value):
            found[path] = [field.name for field in dataclasses.fields(value)]
        for name in vars(value):
            if not name.startswith(("_", "model_")) and name not in found[path]:
                found |= _described(f"{path}.{name}", getattr(value, name))
    return found


def main():
    folder = shipped("templates")
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    templates = {path.relative_to(folder).as_posix(): path.read_text() for path in files}
    content = json.dumps({"names": public_names(), "templates": templates}).encode()
    INTERFACES.mkdir(exist_ok=True)
    with (INTERFACES / f"{__version__}.json.gz").open("xb") as file:
        file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
