"""The built manual, opened from file:// in a real browser."""

import json
import subprocess
import sys
from importlib import import_module

import pytest
from selenium.common import WebDriverException
from selenium.webdriver.support.wait import WebDriverWait

from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
SECTIONS = ["Home", "Getting started", "Guides", "The problems", "Reference", "Results", "Contributing"]
API_PAGES = {
    "terminal_gym": "terminal-gym",
    "terminal_gym.authoring": "authoring",
    "terminal_gym.testing": "testing",
    "terminal_agents": "agents",
    "terminal_baselines": "baselines",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The site's folder. The build is strict, so a broken link, anchor or docstring fails it."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    return folder


@pytest.fixture
def opened(browser, site):
    """Opens a page of the site. Afterwards, the browser must have logged no error and asked only for its files."""
    browser.get("about:blank")
    browser.get_log("browser")
    browser.get_log("performance")

    def open_page(path):
        browser.get((site / path).as_uri())
        return browser

    yield open_page
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert urls
    assert [url for url in urls if not url.startswith((site.as_uri(), "data:", "chrome:"))] == []


def values(page, selector, name="textContent"):
    """One property of each element that the selector matches."""
    script = "return [...document.querySelectorAll(arguments[0])].map(element => element[arguments[1]].trim())"
    return page.execute_script(script, selector, name)


def follow(page, area, text, path):
    """Click the link with this text inside `area`, and wait until the page at `path` has loaded."""
    page.find_element("css selector", area).find_element("link text", text).click()
    WebDriverWait(page, 30).until(
        lambda _: page.current_url.endswith(path) and page.execute_script("return document.readyState") == "complete"
    )


def test_the_site_has_a_strict_build(site):
    """This test needs no browser, so the build is checked where the others are skipped."""
    assert (site / "index.html").exists()
    assert (site / "getting-started.ipynb").exists()


def test_the_navigation_leads_to_the_pages(opened):
    page = opened("index.html")
    assert values(page, ".md-tabs__link") == SECTIONS
    follow(page, ".md-tabs", "Getting started", "/getting-started.html")
    follow(page, ".md-sidebar--primary", "Concepts", "/concepts.html")
    follow(page, ".md-sidebar--secondary", "Rewards", "/concepts.html#rewards")
    follow(page, "article", "Environments", "/guides/environments.html#reward")


def test_contributing_is_a_page_whose_links_work(opened):
    page = opened("index.html")
    follow(page, ".md-tabs", "Contributing", "/contributing/index.html")
    assert "make check" in values(page, "article code")
    follow(page, "article", "Architecture", "/contributing/architecture.html")


def test_every_page_shows_its_pictures(opened, site):
    pictures = {}
    for file in sorted(site.rglob("*.html")):
        if file.name != "404.html":  # only a web server shows this page
            script = "return [...document.images].map(image => [image.src, image.naturalWidth])"
            pictures |= dict(opened(file).execute_script(script))
    assert (site / "images" / "terminal.svg").as_uri() in pictures
    assert [source for source, width in pictures.items() if not width] == []


@pytest.mark.parametrize(
    ("start", "query", "target"),
    [
        ("index.html", "rehandle", "reference/glossary.html"),
        ("guides/solvers.html", "check_solver", "reference/api/testing.html"),
    ],
)
def test_search_finds_a_page_and_opens_it(opened, site, start, query, target):
    page, wanted = opened(start), (site / target).as_uri()
    box = page.find_element("css selector", ".md-search__input")
    box.click()
    WebDriverWait(page, 60).until(lambda _: values(page, ".md-search-result__meta") == ["Type to start searching"])
    box.send_keys(query)

    def click_result(_):
        # The list shows more results as it is scrolled.
        page.execute_script("document.querySelector('.md-search__scrollwrap').scrollBy(0, 1000)")
        page.find_element("css selector", f'.md-search-result__link[href^="{wanted}"]').click()
        return True

    # The list is drawn again after each key, so a link may vanish or move before it is clicked.
    wait = WebDriverWait(page, 30, ignored_exceptions=[WebDriverException])
    wait.until(click_result)
    wait.until(lambda _: page.current_url.startswith(wanted))


@pytest.mark.parametrize("module", API_PAGES)
def test_the_api_reference_has_exactly_the_public_names(opened, module):
    page = opened(f"reference/api/{API_PAGES[module]}.html")
    shown = {anchor.removeprefix(f"{module}.") for anchor in values(page, "h3.doc-heading", "id")}
    assert shown == set(import_module(module).__all__), "a name is shown only if it has a docstring"


def test_a_lazily_imported_function_has_its_signature_and_docstring(opened):
    page = opened("reference/api/terminal-gym.html")
    entry = '.doc-function:has(> [id="terminal_gym.solve"])'
    assert "time_limit" in values(page, f"{entry} .doc-signature")[0]
    assert values(page, f"{entry} .doc-contents p")
    follow(page, f"{entry} .doc-signature", "Result", "#terminal_gym.Result")


def test_the_api_reference_has_the_classes_that_are_only_returned(opened):
    names = values(opened("reference/api/classes.html"), ".doc-heading", "id")
    for member in ("TerminalEnv.action_masks", "TerminalVectorEnv.result_of", "Evaluation"):
        assert any(name.endswith(f".{member}") for name in names), member
