"""The page in headless Chromium."""

import pytest
from selenium.webdriver.support.select import Select

import kgjax
from tests.report.browser import chromium, find, serving, set_width, texts
from tests.report.graphs import AWKWARD, SCRIPT


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a folder's report. Afterwards, nothing else was fetched and nothing was logged."""
    with serving(tmp_path) as (address, asked):

        def visit(workdir):
            kgjax.write_report(workdir, tmp_path / "page.html")
            browser.get(f"{address}/page.html")

        yield visit
        assert asked == ["/page.html"]
        assert browser.get_log("browser") == []


def test_search_and_click(browser, visit, demo_run):
    visit(demo_run.workdir)
    assert f"{100 * demo_run.evaluate().mrr:.1f}" in texts(browser, ".results b")
    loaded = "return [...document.images].map((image) => image.naturalWidth > 0)"
    assert browser.execute_script(loaded) == [True] * 4
    find(browser, "#queries button")[-1].click()
    assert len(find(browser, "#queries .badge")) == len(demo_run.dataset.test)

    find(browser, "#search")[0].send_keys("SPEAKS")
    asked = demo_run.evaluate().breakdowns["relation"]["speaks"].queries
    assert len(find(browser, "#queries button")) == asked
    find(browser, "#queries button")[2].click()
    head = texts(browser, "#queries button[aria-pressed=true] bdi")[0]
    best = demo_run.predict(head, "speaks")[0]
    drawn = {title.split("\n")[0] for title in texts(browser, "#detail svg title")}
    assert drawn == {head} | {step.entity for path in best.paths for step in path.steps}
    types = {title.split("\n")[1].split(",")[0] for title in texts(browser, "#detail svg title")}
    fills = {node.get_attribute("fill") for node in find(browser, "#detail rect")}
    assert len(fills) == len(types) > 1

    for width in (360, 1280):
        set_width(browser, width)
        find(browser, ".answers button")[0].click()
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width


def test_filters_and_names_that_look_like_markup(browser, visit, awkward_runs):
    visit(awkward_runs)
    assert "kgjax report" in browser.title
    assert len(find(browser, "script")) == 2 and len(find(browser, "img")) == 3
    assert texts(browser, "h2")[0] == SCRIPT
    assert set(texts(browser, ".results bdi")) == {"_<b>$walk$", "北京"}
    assert texts(browser, ".rules bdi") == [AWKWARD[name] for name in ("lives", "works", "based")]
    assert f"{AWKWARD['firm']}4" in texts(browser, ".case bdi")

    outcome = Select(find(browser, "#outcome")[0])
    outcome.select_by_value("hit")
    assert texts(browser, "#count") == ["3 of 4 queries"]
    outcome.select_by_value("miss")
    assert texts(browser, "#queries bdi") == [f"{SCRIPT}5", AWKWARD["lives"], "北京 \\x1b0"]
    find(browser, ".answers button")[-1].click()
    assert "No path reached" in find(browser, "#detail")[0].text

    outcome.select_by_value("all")
    find(browser, "#search")[0].send_keys("</script>7 北京")
    assert texts(browser, "#count") == ["1 of 4 queries"]
    assert AWKWARD["works"] in texts(browser, "#detail svg text")
    Select(find(browser, "#run")[0]).select_by_index(1)
    assert find(browser, "#detail h4") and not find(browser, "#detail svg")
    find(browser, "#search")[0].send_keys("nothing")
    assert not find(browser, "#queries button, #detail *")
