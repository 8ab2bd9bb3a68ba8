"""First configurations: one source each, inside the sections that all of them share."""

from importlib.resources import files

from monitor.config.base import suggestion
from monitor.domain.records import FEEDS
from monitor.errors import UsageError

_SHORT_NAMES = {"sap": "sap-pm"}


def preset_names() -> list[str]:
    names = (entry.name for entry in files(__name__).iterdir())
    return sorted(n.removesuffix(".toml") for n in names if n.endswith(".toml") and n[0] != "_")


def configuration_text(preset: str) -> str:
    known, name = preset_names(), preset.strip().lower().replace("_", "-")
    name = _SHORT_NAMES.get(name, name)
    if name not in known:
        hint = suggestion(name, known) or "."
        raise UsageError(f"there is no preset {preset!r}{hint} The presets are {', '.join(known)}")
    frame, source = (
        (files(__name__) / f"{part}.toml").read_text(encoding="utf-8") for part in ("_frame", name)
    )
    columns = "".join(
        f"#   {feed.name:<12} {' '.join(feed.required)} [{' '.join(feed.optional)}]\n"
        for feed in FEEDS.values()
    )
    return frame.replace("# SOURCES\n", source.replace("# COLUMNS\n", columns))
