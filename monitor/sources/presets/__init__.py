"""First configurations: one source each, inside the sections that all of them share."""

from importlib.resources import files

from monitor.config.base import suggestion
from monitor.errors import UsageError

__all__ = ["configuration_text", "preset_names"]


def preset_names() -> list[str]:
    names = (entry.name for entry in files(__name__).iterdir())
    return sorted(n.removesuffix(".toml") for n in names if n.endswith(".toml") and n[0] != "_")


def configuration_text(preset: str) -> str:
    known, name = preset_names(), preset.strip().lower().replace("_", "-")
    if name not in known:
        hint = suggestion(name, known) or "."
        raise UsageError(f"there is no preset {preset!r}{hint} The presets are {', '.join(known)}")
    frame, source = (
        (files(__name__) / f"{part}.toml").read_text(encoding="utf-8") for part in ("_frame", name)
    )
    return frame.replace("# SOURCES\n", source)
