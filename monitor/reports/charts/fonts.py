"""Finds installed fonts for the characters that a chart has to show."""

from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_BUNDLED = "DejaVu Sans"
_SAMPLES = {"Korean": "한", "Chinese": "泵", "Japanese": "ポ"}


def families_for(text: str) -> list[str]:
    """Matplotlib draws boxes unless a font with the glyph is named."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    plain = [name for name in ("Arial", "Liberation Sans") if name in installed][:1]
    unusual = (c for c in sorted(set(text)) if not _has(font_manager.findfont(_BUNDLED), c))
    return [*plain, _BUNDLED, *dict.fromkeys(filter(None, map(_family_with, unusual)))]


def scripts_without_font() -> list[str]:
    return [script for script, sample in _SAMPLES.items() if not _family_with(sample)]


def _family_with(character: str) -> str | None:
    return next((_register(path) for path in _system_fonts() if _has(path, character)), None)


@cache
def _system_fonts() -> list[str]:
    """Asked afresh, because Matplotlib's own list misses a font that was installed after it."""

    def plainness(path: str) -> tuple[bool, bool, bool, str]:
        name = Path(path).name.lower()
        return "cjk" not in name, "sans" not in name, "regular" not in name, name

    return sorted(font_manager.findSystemFonts(), key=plainness)


@cache
def _font(path: str) -> FT2Font | None:
    try:
        return FT2Font(path)
    except (OSError, RuntimeError):
        return None


def _has(path: str, character: str) -> bool:
    font = _font(path)
    return font is not None and font.scalable and font.get_char_index(ord(character)) != 0


@cache
def _register(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
