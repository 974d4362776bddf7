"""Finds installed fonts for the letters that a chart's own font lacks, such as those of Chinese ids."""

from contextlib import suppress
from functools import lru_cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from terminal_gym.base.warned import warn

# Matplotlib's font of boxes. If a text names it, Matplotlib uses it without a warning for each letter.
_BOXES = "Last Resort High-Efficiency"
_NO_FONT = (
    "no installed font has all the letters in the chart, so some appear as boxes; "
    "install a font that has them, such as Noto Sans CJK for Chinese, Japanese and Korean"
)


def fit_fonts(figure: Figure, later: str = "") -> None:
    """Give the figure's texts the further fonts that their letters need, and warn if no font has some of them.

    Call it after the last text is added. `later` holds the letters that those texts will show later on.
    """
    for axes in figure.axes:  # these calls fill in the tick labels
        axes.get_xticklabels()
        axes.get_yticklabels()
    texts = figure.findobj(Text)
    shown = later + "".join(text.get_text() for text in texts)
    letters = frozenset(letter for letter in shown if not letter.isascii() and letter.isprintable())
    lacking = letters - _letters_in(font_manager.findfont(font_manager.FontProperties()), letters)
    if not lacking:
        return
    families, complete = _families_for(lacking)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if not complete:
        warn(_NO_FONT)


@lru_cache(maxsize=64)
def _families_for(letters: frozenset[str]) -> tuple[tuple[str, ...], bool]:
    """Return a few font families for the letters, and whether they have all of them."""
    files = _installed_families()
    has_boxes = files.pop(_BOXES, None) is not None
    found = {family: _letters_in(file, letters) for family, file in files.items()}
    chosen = []
    while any(letters & own for own in found.values()):
        chosen.append(max(found, key=lambda family: len(letters & found[family])))
        letters -= found[chosen[-1]]
    return (*chosen, *[_BOXES] * (has_boxes and bool(letters))), not letters


def _installed_families() -> dict[str, str]:
    """Return the file of each family's plainest font, with the plainest families first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts only once and stores the list, so it misses any that were installed since.
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # as in Matplotlib's own listing, a font that cannot be used is passed over
            manager.addfont(file)
    files: dict[str, str] = {}
    for font in sorted(manager.ttflist, key=_plainness):
        files.setdefault(font.name, font.fname)
    return files


def _plainness(font: font_manager.FontEntry) -> tuple[bool, bool, bool, str]:
    return font.style != "normal", font.weight not in (400, "normal"), "Sans" not in font.name, font.name


def _letters_in(file: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # it was removed or damaged after Matplotlib listed it
        return frozenset()
    return frozenset(letter for letter in letters if font.get_char_index(ord(letter)))
