"""HTML reports, opened in headless Chromium, and animations."""

import json

import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

import terminal_gym as tg
from support import EXAMPLES, PLANNING_IDS, changed, example
from terminal_gym.reports.views import Views

pytestmark = pytest.mark.xdist_group("browser")
AWKWARD = "<b>&</script>"


@pytest.fixture
def opened(browser):
    """Yield a function that opens a page. After the test, check that no page logged an error or made a request."""
    browser.get("about:blank")
    browser.get_log("performance")
    pages = []

    def open_page(path):
        pages.append(path.as_uri())
        browser.get(pages[-1])
        WebDriverWait(browser, 30).until(lambda _: browser.find_elements("css selector", ".cartesianlayer .trace"))
        return browser

    yield open_page
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert [url for url in urls if not url.startswith(("data:", "chrome:"))] == pages


def picture(page):
    return page.execute_script("return document.getElementById('scene').toDataURL()")


def texts(page, selector):
    return [element.get_attribute("textContent") for element in page.find_elements("css selector", selector)]


@pytest.mark.slow
@pytest.mark.parametrize("result", sorted(EXAMPLES.glob("*.result.json")), ids=lambda file: file.name)
def test_the_slider_moves_the_picture(result, tmp_path, opened):
    tg.plot(str(result).replace(".result", ""), result, tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    first, slider = picture(page), page.find_element("id", "time")
    slider.click()
    assert picture(page) != first
    slider.send_keys(Keys.HOME)
    assert picture(page) == first
    assert texts(page, "#panels .trace") or page.find_element("id", "view").get_property("naturalWidth") > 0


@pytest.mark.slow
def test_the_gantt_chart_zooms_and_hovers_and_ids_stay_text(tmp_path, opened):
    instance = changed(example("quay-10-tasks")[0], "cranes/0/id", AWKWARD) | {"name": AWKWARD}
    tg.plot(instance, tg.solve(instance, "rule"), tmp_path / "plan.html")
    page = opened(tmp_path / "plan.html")
    assert texts(page, "h1") == [AWKWARD]
    assert AWKWARD in texts(page, ".ytick")
    ticks, bar = texts(page, ".xtick"), page.find_element("css selector", ".bars .point")
    ActionChains(page).move_to_element(bar).perform()
    assert AWKWARD in WebDriverWait(page, 30).until(lambda _: texts(page, ".hovertext"))[0]
    ActionChains(page).click_and_hold(bar).move_by_offset(100, 0).move_by_offset(100, 0).release().perform()
    WebDriverWait(page, 30).until(lambda _: texts(page, ".xtick") != ticks)
    first = picture(page)
    page.find_element("id", "play").click()
    WebDriverWait(page, 30).until(lambda _: picture(page) != first)


@pytest.mark.slow
def test_a_report_on_3000_containers_opens(tmp_path, opened):
    instance = tg.generate("TerminalGym/AgvLoading-v0", "large", containers=3000)
    tg.plot(instance, tg.solve(instance, "rule"), tmp_path / "plan.html")
    assert "loaded travel" in texts(opened(tmp_path / "plan.html"), ".legendtext")


@pytest.mark.slow
def test_an_evaluation_has_a_page(tmp_path, opened):
    instance = tg.read(example("quay-10-tasks")[0] | {"name": AWKWARD})
    tg.evaluate([instance], ["rule", "random"], out=tmp_path)
    page = opened(tmp_path / "report.html")
    assert texts(page, "td:nth-child(2)") == texts(page, "#speed .legendtext") == ["rule", "random"]


@pytest.mark.parametrize("env_id", PLANNING_IDS)
def test_a_scene_shows_every_machine_and_runs_forwards(env_id):
    instance = tg.generate(env_id, "small")
    views = Views(instance, tg.solve(instance, "random"))
    for actor in views.scene.actors:
        assert [key.time for key in actor.keys] == sorted(key.time for key in actor.keys)
    shown = {one.label for one in (*views.scene.actors, *views.scene.places)}
    assert {operation.resource for operation in views.result.operations} <= shown


@pytest.mark.slow
def test_an_animation_moves(tmp_path):
    tg.plot(*example("unloading-trucks"), tmp_path / "plan.gif")
    with Image.open(tmp_path / "plan.gif") as gif:
        assert gif.n_frames == 100
