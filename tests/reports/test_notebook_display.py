"""What a notebook shows for a figure, a result and an evaluation."""

import io
from xml.etree import ElementTree

from IPython.core.formatters import DisplayFormatter
from PIL import Image

import terminal_gym as tg
from support import changed, example

AWKWARD = "<b>&$\\x$</table>"


def shown(value, kind):
    return DisplayFormatter().format(value)[0][kind]


def texts(value, tag):
    return [element.text for element in ElementTree.fromstring(shown(value, "text/html")).iter(tag)]


def test_a_figure_shows_as_a_picture():
    instance = changed(example("quay-10-tasks")[0], "cranes/0/id", AWKWARD)
    with Image.open(io.BytesIO(shown(tg.plot(instance, tg.solve(instance, "rule")), "image/png"))) as picture:
        assert picture.size == (1000, 560)


def test_a_result_shows_its_figures_and_operations_as_text():
    instance = changed(example("quay-10-tasks")[0], "cranes/0/id", AWKWARD) | {"name": AWKWARD}
    result = tg.solve(instance, "rule").model_copy(update={"note": AWKWARD})
    assert AWKWARD in texts(result, "th")
    assert {"objective", str(result.objective), "cranes_used", AWKWARD} <= set(texts(result, "td"))
    assert texts(result, "b") == texts(result, "p") == []


def test_a_long_result_shows_only_its_first_operations():
    result = tg.Result.from_dict(example("agv-9-containers")[1])
    assert texts(result, "p") == ["The first 20 of 27 operations"]


def test_an_evaluation_shows_its_table_and_failures_as_text():
    def failing(instance):
        raise ValueError(AWKWARD)

    evaluation = tg.evaluate(tg.example("quay-10-tasks"), ["rule", failing])
    assert {"rule", "failing"} <= set(texts(evaluation, "td"))
    assert texts(evaluation, "p") == evaluation.failures
    assert AWKWARD in evaluation.failures[0]
