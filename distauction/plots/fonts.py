"""Draw names in any script, with whatever fonts are installed."""

import warnings
from contextlib import suppress
from functools import cache
from typing import Any, BinaryIO

from distauction.core.warning import warn

#: Matplotlib's font of placeholders, which claims every character.
_LAST_RESORT = "Last Resort"


def fit_fonts(figure: Any) -> str:
    """Add fonts for the characters that the usual one lacks; return those that no font has."""
    from matplotlib import font_manager, rcParams
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {char for text in texts for char in text.get_text() if not char.isascii()}
    if lacking:
        lacking -= _characters(font_manager.findfont(font_manager.FontProperties()))
    if not lacking:
        return ""
    families, placeholders = list(rcParams["font.family"]), []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.name.startswith(_LAST_RESORT):
            placeholders = [font.name]
        elif lacking and (font.style, font.weight) == ("normal", 400):
            if found := lacking & _characters(font.fname):
                families.append(font.name)
                lacking -= found
    for text in texts:
        text.set_fontfamily(families + placeholders)
    return "".join(sorted(lacking))


@cache
def _characters(file: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        font = FT2Font(file)
        if font.scalable:  # Matplotlib cannot draw a font of bitmaps, as emoji often are.
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


def save_without(figure: Any, stream: BinaryIO, kind: str, lacking: str) -> None:
    """Say once that characters have no font. An SVG keeps them as text, for its viewer's fonts."""
    from matplotlib import rc_context

    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format=kind)
    if kind != "svg":
        warn(
            f"no installed font has characters such as {lacking[-1]!r}, so the picture "
            "shows boxes; install one, such as Noto Sans, or save it as .svg"
        )
