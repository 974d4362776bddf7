"""A bay plan's work lists and report are in the ship's own bay numbers."""

import re
from xml.etree import ElementTree

import openpyxl
import pytest

import terminal_gym as tg
from support import ROOT, example
from terminal_gym.problems.quay_crane.bay_names import ship_bays
from terminal_gym.reports.charts import colour
from terminal_gym.reports.views import Views

PLAN = ROOT / "tests" / "cases" / "baplie-1.5.edi"
BAYS = ["01-03", "05-07", "10", "38-39", "43-45"]
AWKWARD = '</svg><script>"$x$'


def ship(tasks, cranes=("QC1", "QC2")):
    """An instance from (position, ship bay, level, direction, moves), and a plan whose second crane has the last."""
    names = ("bay", "ship_bay", "level", "direction", "moves")
    listed = [dict(zip(names, task, strict=True), id=f"T{at}", duration=10) for at, task in enumerate(tasks)]
    instance = tg.read(
        {"format": 1, "problem": "quay_crane", "name": AWKWARD, "travel_time": 0, "safety_margin": 0, "tasks": listed}
        | {"bays": tasks[-1][0], "cranes": [{"id": name, "bay": at} for at, name in enumerate(cranes)]}
    )
    operations = [
        tg.Operation(job=task["id"], stage="quay", resource=cranes[task is listed[-1]], start=10 * at, end=10 * at + 10)
        for at, task in enumerate(listed)
    ]
    return instance, tg.Result.of(instance, operations, 10 * len(tasks))


def drawing(instance, result, folder):
    tg.plot(instance, result, folder / "plan.html")
    found = re.search(r'<svg id="ship".*?</svg>', (folder / "plan.html").read_text(), re.DOTALL)
    return found and ElementTree.fromstring(found[0])


def groups(svg, kind):
    return [group for group in svg.iter("g") if kind in group.get("class").split()]


@pytest.mark.parametrize("options", [("quay_crane",), ("unloading", "--trucks", 3)], ids=lambda one: one[0])
def test_a_bay_plan_leads_to_work_lists_and_a_report_in_ship_bays(options, tmp_path, cli):
    options, lists = ("--port", "NLRTM", "--cranes", 2, "--problem", *options), tmp_path / "plan.xlsx"
    assert cli("solve", PLAN, *options, "--solver", "rule", "-o", lists)[0] == 0
    sheets = [list(openpyxl.load_workbook(lists)[crane].values) for crane in ("QC1", "QC2")]
    rows = [dict(zip(header, row, strict=True)) for header, *own in sheets for row in own]
    assert [name for name in rows[0] if "bay" in name] == ["ship_bay"]
    assert sorted({row["ship_bay"] for row in rows}) == BAYS
    assert sum(row.get("moves", 1) for row in rows if row["level"] == "deck") == 8
    assert "quay_crane" in options or all(row["job"].startswith("ZZZU") for row in rows)

    assert cli("plot", PLAN, lists, *options, "-o", tmp_path / "plan.html")[0] == 0
    svg = ElementTree.fromstring(re.search(r"<svg id.*?</svg>", (tmp_path / "plan.html").read_text(), re.DOTALL)[0])
    assert [group.findtext("text") for group in groups(svg, "bay")] == BAYS
    assert sum(int(group.findtext("text").lstrip("↑")) for group in groups(svg, "block")) == 18


def test_blocks_show_level_direction_crane_and_moves(tmp_path):
    tasks = [(1, "02", "deck", "discharge", 30), (1, "02", "deck", "discharge", 10), (1, "02", "hold", "load", 80)]
    svg = drawing(*ship([*tasks, (3, "10", "deck", "load", 20)]), tmp_path)
    blocks = {group.findtext("text"): group for group in groups(svg, "block")}
    assert blocks.keys() == {"↑40", "↓80", "↓20"}
    assert {group.findtext("text") for group in groups(svg, "load")} == {"↓80", "↓20"}
    assert [blocks[label].get("style")[-7:] for label in ("↑40", "↓80", "↓20")] == [colour(0), colour(0), colour(1)]
    deck, hold = ({name: float(one) for name, one in blocks[label].find("rect").items()} for label in ("↑40", "↓80"))
    assert deck["x"] == hold["x"]
    assert deck["y"] + deck["height"] < hold["y"]
    assert hold["height"] == pytest.approx(2 * deck["height"], abs=3)


def test_every_bay_axis_and_message_has_the_ships_numbers():
    instance, result = ship([(1, "01", "deck", None, 1), (1, "03", "hold", None, 1), (3, "10", "deck", None, 1)])
    assert ship_bays(instance) == {1: "01-03", 3: "10"}
    assert [label.get_text() for label in tg.plot(instance, result).axes[0].get_yticklabels()] == ["01-03", "10"]
    assert [place.label for place in Views(instance, result).scene.places] == ["", "01-03", "10"]
    early = result.operations[1].model_copy(update={"start": 5, "end": 15})
    with pytest.raises(tg.InvalidScheduleError, match="from ship bay 01 to ship bay 03"):
        tg.check(instance, result.model_copy(update={"operations": [early, *result.operations[::2]]}))


def test_users_text_stays_text(tmp_path):
    svg = drawing(*ship([(1, AWKWARD, "deck", "load", None), (2, "06", "hold", None, 4)], (AWKWARD, "B")), tmp_path)
    assert groups(svg, "bay")[0].findtext("title") == AWKWARD
    assert any(f"10 of work by {AWKWARD}" in group.findtext("title") for group in groups(svg, "block"))
    assert AWKWARD[:14] not in (tmp_path / "plan.html").read_text()


def test_a_ship_without_levels_has_no_side_view(tmp_path):
    assert drawing(*example("quay-10-tasks"), tmp_path) is None
