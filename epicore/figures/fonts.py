"""Installed fonts for the letters that matplotlib's own lacks."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

from matplotlib import font_manager

MAIN_FAMILY = "DejaVu Sans"
# These claim letters that they draw as boxes, as other signs or as bitmaps.
_UNFIT = ("Last Resort", "LastResort", "cm", "STIXNonUnicode", "STIXSize", "Noto Color")
_UNREADABLE = (OSError, RuntimeError, ValueError)


class FontChoice(NamedTuple):
    families: list[str]
    missing: list[str]  # letters that none of them has


def choose_fonts(text: str, one_font: bool = False) -> FontChoice:
    """`one_font` is for text with mathematics in it, which matplotlib sets with no fallback."""
    letters = set(text) - {"\n"}
    missing, families = letters - _letters_of(MAIN_FAMILY), [MAIN_FAMILY]
    if not missing:
        return FontChoice(families, [])
    if one_font:
        best = min([MAIN_FAMILY, *_families()], key=lambda f: len(letters - _letters_of(f)))
        return FontChoice([best], sorted(letters - _letters_of(best)))
    for family in _families():
        if found := missing & _letters_of(family):
            missing, families = missing - found, [*families, family]
        if not missing:
            break
    return FontChoice(families, sorted(missing))


@cache
def _families() -> list[str]:
    """In a fixed order, sans-serif first to match the rest of the figure."""
    manager = font_manager.fontManager
    # matplotlib lists the fonts once, and would not see one installed on our advice.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(*_UNREADABLE):
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if not font.name.startswith(_UNFIT)}
    return sorted(names, key=lambda name: ("Sans" not in name or "Mono" in name, name))


def _weight(face: font_manager.FontEntry) -> int:
    return font_manager.weight_dict[face.weight] if isinstance(face.weight, str) else face.weight


@cache
def _letters_of(family: str) -> frozenset[str]:
    # Asking for a weight that the family lacks would log a warning.
    faces = [font for font in font_manager.fontManager.ttflist if font.name == family]
    regular = min(faces, key=lambda face: (face.style != "normal", abs(_weight(face) - 400)))
    try:
        wanted = font_manager.FontProperties(family=[family], weight=regular.weight)
        font = font_manager.get_font(font_manager.findfont(wanted, fallback_to_default=False))
    except _UNREADABLE:
        return frozenset()
    return frozenset(map(chr, font.get_charmap()))
