"""The whole terminal's chart, report, rendering and work lists."""

import csv
import json
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import openpyxl
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

import terminal_gym as tg
from terminal_gym.reports import work_lists
from terminal_gym.reports.views import MAX_DETAILED, Views

pytestmark = pytest.mark.xdist_group("browser")
AWKWARD = "<b>$x^$</script>"
CHANCE = {"noise": 0.3, "congestion": 0.3, "time_between_breakdowns": 20_000, "arrival_spread": 3600, "seed": 1}


def solved(changes=None, **settings):
    instance = tg.generate("Port-v0", "small", **settings).model_copy(update=changes)
    return instance, tg.solve(instance, "rule")


def area(series):
    return float(np.diff(series.times) @ series.values[:-1])


@pytest.mark.parametrize("changes", [{}, CHANCE], ids=["planned", "chance"])
def test_the_panels_agree_with_the_metrics(changes):
    instance, result = solved(changes, berths=1, traffic=10, block_capacity=100)
    shown, metrics = Views(instance, result).panels, result.metrics
    berths, waiting, yard, utilisation, trucks = shown.panels
    assert shown.unit == "hours"
    assert sorted(span.label for span in berths.spans) == sorted(call.id for call in instance.calls)
    assert metrics["hours_waiting"] > 0
    assert area(waiting.series[0]) / len(instance.calls) == pytest.approx(metrics["hours_waiting"], abs=1e-4)
    assert yard.series[0].values.max() / 100 * 300 == pytest.approx(metrics["yard_peak"], abs=3)
    for series, fleet in zip(utilisation.series, ("quay", "vehicle", "yard"), strict=True):
        assert area(series) / shown.end / 100 == pytest.approx(metrics[f"{fleet}_utilisation"], abs=1e-4)
    mean = next(series.values for series in trucks.series if series.name == "mean")
    assert np.nanmin(mean) <= metrics["truck_stay_minutes"] <= np.nanmax(mean)


def test_a_hub_has_no_panel_of_road_trucks():
    assert len(Views(*solved(gate_share=0)).panels.panels) == 4


def test_the_timeline_has_every_machine_and_breakdown():
    instance, result = solved(CHANCE)
    timeline = Views(instance, result).timeline
    assert tuple(timeline["quay"]) == instance.quay_cranes
    kinds = [one.kind for fleet in timeline.values() for own in fleet.values() for one in own]
    assert kinds.count("broken") == len(result.breakdowns) > 0
    assert kinds.count("handling") + kinds.count("loaded") == len(result.operations)


def test_an_episode_renders_from_start_to_end():
    env = gym.make("TerminalGym/Port-v0", preset="small", noise=0.3, render_mode="rgb_array")
    env.reset(seed=0)
    frames, steps = [env.render()], 0
    while not env.step(0)[2]:
        if (steps := steps + 1) == 15:
            frames.append(env.render())
    frames.append(env.render())
    assert {frame.shape for frame in frames} == {(560, 1000, 3)}
    assert len({frame.tobytes() for frame in frames}) == 3


def test_a_long_schedule_has_a_small_page_and_no_animation(tmp_path):
    instance, result = solved(days=30)
    assert len(result.operations) > MAX_DETAILED
    tg.plot(instance, result, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    assert 'id="panels"' in page
    assert 'id="gantt"' not in page
    assert len(page) < 6e6
    with pytest.raises(tg.InputError, match=r"operations pass an animation's limit of 2,500; write \.html"):
        tg.plot(instance, result, tmp_path / "plan.gif")


def test_ids_stay_text_and_the_panels_zoom(tmp_path, browser):
    fields = json.dumps(tg.generate("Port-v0", "small", days=30).to_dict())
    instance = tg.read(json.loads(fields.replace('"B1"', f'"{AWKWARD}"').replace('"S2-1"', f'"{AWKWARD}"')))
    result = tg.solve(instance, "rule")
    for name in ("plan.svg", "plan.html"):
        tg.plot(instance, result, tmp_path / name)
    assert AWKWARD in ElementTree.parse(tmp_path / "plan.svg").getroot().itertext()

    def texts(selector):
        return [one.get_attribute("textContent") for one in browser.find_elements("css selector", selector)]

    browser.get((tmp_path / "plan.html").as_uri())
    assert AWKWARD in WebDriverWait(browser, 30).until(lambda _: texts(".ytick"))
    assert AWKWARD in texts(".bartext")
    span = "return document.getElementById('panels').layout.xaxis.range"
    whole, panel = browser.execute_script(span), browser.find_element("css selector", ".nsewdrag")
    ActionChains(browser).click_and_hold(panel).move_by_offset(60, 0).move_by_offset(60, 0).release().perform()
    WebDriverWait(browser, 30).until(lambda _: browser.execute_script(span) != whole)
    assert browser.get_log("browser") == []


def test_work_lists_have_a_sheet_for_each_machine(own_folder, cli, monkeypatch):
    instance, result = solved(CHANCE)
    instance.write("port.json")
    assert cli("solve", "port.json", "--solver", "rule", "-o", "plan.xlsx", "-o", "plan.csv")[0] == 0
    machines = ["B1", "B2", *instance.quay_cranes, *instance.vehicle_ids, *instance.yard_cranes]
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == ["summary", "breakdowns", *machines]
    rows = list(csv.DictReader((own_folder / "plan.csv").read_text().splitlines()))
    assert len(rows) == len(result.operations) + len(result.breakdowns)

    monkeypatch.setattr(work_lists, "_MAX_IN_WORKBOOK", 10)
    status, _, errors = cli("solve", "port.json", "--solver", "rule", "-o", "long.xlsx")
    assert status == 2
    assert "write .json" in errors
