"""Fonts for names in scripts that Matplotlib's own lacks."""

from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager, ft2font

_OWN = "DejaVu Sans"


def families_for(texts: Iterable[str]) -> list[str]:
    """Matplotlib's list of installed fonts may be stale, so the system is asked."""
    own, families = ft2font.FT2Font(font_manager.findfont(_OWN)), [_OWN]
    missing = {ord(each) for text in texts for each in text if each.isprintable() and not own.get_char_index(ord(each))}
    for path in (
        sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, path)) if missing else ()
    ):
        with suppress(OSError, RuntimeError, NotImplementedError):  # a damaged font, or one of bitmaps
            font = ft2font.FT2Font(path)
            if not any(map(font.get_char_index, missing)):
                continue
            font_manager.fontManager.addfont(path)
            # Matplotlib goes by the family's name, which may lead it to another version of the font.
            taken = ft2font.FT2Font(font_manager.findfont(font_manager.FontProperties(family=[font.family_name])))
            if found := set(filter(taken.get_char_index, missing)):
                families.append(font.family_name)
                missing -= found
    return families
