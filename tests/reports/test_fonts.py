"""Charts of ids whose letters Matplotlib's own font lacks."""

import warnings

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.text import Text

import terminal_gym as tg
from support import changed, example
from terminal_gym.reports import fonts

NAME, FAMILY = "岸桥一", "Triangles"
SUFFIXES = [".png", ".svg", ".pdf", ".html", pytest.param(".gif", marks=pytest.mark.slow)]


@pytest.fixture
def font_folder(tmp_path, monkeypatch):
    """An empty folder that takes the place of the system's fonts."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(file) for file in tmp_path.glob("*.ttf")])
    fonts._families_for.cache_clear()
    yield tmp_path
    fonts._families_for.cache_clear()


def install_font(folder):
    pen, font, glyphs = TTGlyphPen(None), FontBuilder(1000), [".notdef", "triangle"]
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    font.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": FAMILY, "styleName": "Regular", "psName": FAMILY})
    font.setupOS2()
    font.setupPost()
    font.save(folder / "triangles.ttf")
    (folder / "damaged.ttf").write_text("not a font")


def plot(path):
    instance = changed(example("quay-10-tasks")[0], "cranes/0/id", NAME)
    figure = tg.plot(instance, tg.solve(instance, "rule"), path)
    figure.savefig(path.with_name("again.png"))
    return figure


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_newly_installed_font_that_has_the_letters_is_used(font_folder, suffix):
    install_font(font_folder)
    with warnings.catch_warnings(action="error", category=UserWarning):
        figure = plot(font_folder / f"chart{suffix}")
    assert {text.get_fontfamily()[-1] for text in figure.findobj(Text) if NAME in text.get_text()} == {FAMILY}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_without_such_a_font_one_warning_says_to_install_one(font_folder, suffix):
    with pytest.warns(UserWarning, match="install a font") as caught:
        plot(font_folder / f"chart{suffix}")
    assert [warning.filename for warning in caught] == [__file__]


def test_an_evaluations_chart_warns_once_too(font_folder):
    tg.example("quay-10-tasks").write(font_folder / NAME / "vessel.json")
    with pytest.warns(UserWarning, match="install a font") as caught:
        tg.evaluate(font_folder / NAME, "rule", out=font_folder / "out")
    assert len(caught) == 1
