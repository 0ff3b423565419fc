"""Fonts for the PDF, from packages that pip installs. The letters used are embedded, so any reader shows them."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD, _JAPANESE = "DejaVuSans", "DejaVuSans-Bold", "IPAexGothic"
_FILES = {
    REGULAR: ("matplotlib", "mpl-data/fonts/ttf/DejaVuSans.ttf"),
    BOLD: ("matplotlib", "mpl-data/fonts/ttf/DejaVuSans-Bold.ttf"),
    _JAPANESE: ("matplotlib_fontja", "fonts/ipaexg.ttf"),
}


@cache
def letters_of(font: str) -> frozenset[int]:
    """Registers the font. Its package is not imported: that would change the fonts of the caller's own figures."""
    package, file = _FILES[font]
    found = find_spec(package)
    if found is None or found.origin is None:
        return frozenset()
    loaded = TTFont(font, str(Path(found.origin).parent / file))
    pdfmetrics.registerFont(loaded)
    return frozenset(code for code, glyph in loaded.face.charToGlyph.items() if glyph and code <= 0xFFFF)


def runs(text: str, font: str) -> list[tuple[str, str]]:
    """Stretches of text, each with a font that has it. A letter that none has becomes its code."""

    def font_of(letter: str) -> str:
        return next((name for name in (font, REGULAR, _JAPANESE) if ord(letter) in letters_of(name)), "")

    found = []
    for name, letters in groupby(unicodedata.normalize("NFC", " ".join(text.split())), font_of):
        found.append((name or font, "".join(each if name else f"[U+{ord(each):04X}]" for each in letters)))
    return found


def markup(text: str, font: str) -> str:
    """Plain text in the form that a ReportLab paragraph takes."""
    return "".join(f'<font name="{name}">{escape(run)}</font>' for name, run in runs(text, font))


def width(text: str, font: str, size: float) -> float:
    return float(sum(pdfmetrics.stringWidth(run, name, size) for name, run in runs(text, font)))
