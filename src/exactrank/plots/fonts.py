"""Fonts for labels in scripts that Matplotlib's own font lacks."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from ..errors import warn
from ..text import listed


@contextlib.contextmanager
def lacking_glyphs_unreported() -> Iterator[None]:
    """Matplotlib warns once for each character. `complete` warns once for the figure."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def _lacking(characters: set[str], file: str) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # A font may have been removed since Matplotlib listed it.
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


def complete(figure: Any) -> None:
    """Give every text of a figure the installed fonts that it needs beside its own."""
    from matplotlib.font_manager import findfont, fontManager
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking: set[str] = set()
    for text in texts:
        unseen = {character for character in text.get_text() if character.isprintable()}
        for family in text.get_fontfamily():
            properties = text.get_fontproperties().copy()
            properties.set_family(family)
            unseen = _lacking(unseen, findfont(properties))
        lacking |= unseen
    added = []
    for font in sorted(fontManager.ttflist, key=lambda font: font.name) if lacking else ():
        is_real = "last resort" not in font.name.lower()  # That one draws a box for anything.
        if lacking and is_real and (rest := _lacking(lacking, font.fname)) != lacking:
            added.append(font.name)
            lacking = rest
    for text in texts if added else ():
        text.set_fontfamily([*text.get_fontfamily(), *added])
    if lacking:
        warn(
            f"No installed font has the characters {listed(sorted(lacking), 5)}, so the figure may "
            "show boxes for them. Install a font that has them, such as Noto Sans, or give other "
            "labels."
        )
