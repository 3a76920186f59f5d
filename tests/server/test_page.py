"""The page in headless Chromium."""

from urllib.parse import quote

import pytest
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import kgjax
from tests.curation.test_values import EX, LAMPS
from tests.helpers import snapshot
from tests.inference.graphs import named
from tests.inference.towns import AWKWARD, TRAIN, home
from tests.report.browser import chromium, find, set_width, texts
from tests.server.servers import as_command, in_thread

ADA = "Ada lives in → Oslo"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(autouse=True)
def _fresh(browser):
    browser.get("about:blank")
    browser.get_log("browser")
    set_width(browser, 1280)


def until(browser, holds):
    wait = WebDriverWait(browser, 60, 0.1, [StaleElementReferenceException])
    return wait.until(lambda _: holds(), "The page never came to that.")


def shows(browser, selector, text):
    """Waits until the first match has this text."""
    script = "return document.querySelector(arguments[0])?.textContent ?? ''"
    until(browser, lambda: text in browser.execute_script(script, selector))


def press(browser, *keys):
    browser.switch_to.active_element.send_keys(*keys)


def fits(browser):
    script = "const root = document.documentElement; return root.scrollWidth <= root.clientWidth"
    return browser.execute_script(script)


def test_the_whole_round(browser, command, instant_run, tmp_path):
    flags = f"--workdir={instant_run.workdir}", f"--verdicts={tmp_path / 'verdicts'}"
    before = snapshot(instant_run.workdir)
    with as_command(*flags) as (client, _):
        browser.get(client.address)
        shows(browser, ".tile", "right at the first try")
        shows(browser, ".row", "lives in")
        press(browser, "/")
        press(browser, "ad")
        shows(browser, "[role=option]", "Ada")
        press(browser, Keys.ENTER)
        shows(browser, ".group", "Acme")
        shows(browser, ".row", ADA)
        until(browser, lambda: {"Ada", "Acme", "Oslo"} <= set(texts(browser, "svg .name")))

        [record, *_] = find(browser, ".record a")
        counted = record.text
        record.click()
        shows(browser, ".banner", counted)
        shows(browser, ".failed li", "The graph has lives in")
        browser.back()
        shows(browser, "h1", "Ada")

        find(browser, "nav a")[1].click()
        shows(browser, "h1", "Ask")
        press(browser, Keys.TAB)
        press(browser, "ada", Keys.ENTER)
        until(browser, lambda: find(browser, "#head")[0].get_attribute("value") == "Ada")
        press(browser, Keys.TAB, "lives", Keys.TAB, Keys.ENTER)
        shows(browser, ".row", ADA)
        press(browser, "r")
        shows(browser, "#toast", f"Rejected {ADA}")
        until(browser, lambda: ADA not in texts(browser, ".row .text"))
        asked = browser.current_url.removeprefix(client.address)
        assert browser.get_log("browser") == []
        fetched = browser.execute_script("return performance.getEntriesByType('resource')")
        assert all(own["name"].startswith(client.address) for own in fetched)

    press(browser, "a")
    shows(browser, "#toast", "1 verdict was not saved")
    assert texts(browser, "#decided") == ["1"]
    with as_command(*flags) as (client, _):
        browser.get(client.address + asked)
        shows(browser, ".row", "Ada lives in")
        assert ADA not in texts(browser, ".row .text")
        browser.get(f"{client.address}/#/ask?head=Q9&tail=T9")
        shows(browser, ".row", "Sam lives in → T9")
        find(browser, ".choices .accepted")[0].click()
        find(browser, "nav a")[-1].click()
        shows(browser, ".cases.rejected", ADA)
        folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
        for verdict in ("accepted", "rejected"):
            find(browser, f"#save-{verdict}")[0].click()
            until(browser, (tmp_path / f"{verdict}.csv").exists)

    files = f"--add={tmp_path / 'accepted.csv'}", f"--reject={tmp_path / 'rejected.csv'}"
    assert command("update", flags[0], f"--output={tmp_path / 'new'}", *files).returncode == 0
    dataset = kgjax.load(tmp_path / "new").dataset
    assert set(named(dataset, dataset.train)) == {*TRAIN, home(9)}
    assert named(dataset, dataset.rejected) == [home(8)]
    assert snapshot(instant_run.workdir) == before


def test_a_queue_is_worked_by_keys_and_by_rule(browser, client):
    browser.get(f"{client.address}/#/suggest?relation=P551&top=30")
    shows(browser, ".filters .note", "0 of 30")
    assert set(AWKWARD) <= set(texts(browser, ".row bdi")) and not find(browser, "main script")
    listed = [
        (own["head"], "P551", own["tail"])
        for own in client.read("suggest", relation="P551", top=30)["facts"]
    ]
    press(browser, "ajrau")
    until(browser, lambda: client.verdicts() == {listed[0]: "accepted", listed[2]: "rejected"})
    states = [row.get_attribute("data-state") for row in find(browser, ".row")[:4]]
    assert states == ["accepted", "open", "rejected", "open"]

    chosen = texts(browser, ".row[aria-expanded=true]")
    assert chosen == texts(browser, ".row")[3:4]
    find(browser, ".paths .name")[0].click()
    shows(browser, ".columns h2", "Facts")
    browser.back()
    shows(browser, ".filters .note", "2 of 30")
    assert texts(browser, ".row[aria-expanded=true]") == chosen

    Select(find(browser, "#choose-rule")[0]).select_by_index(1)
    shows(browser, ".banner", "If A works for → B P159 → C, then A lives in → C")
    count = len(find(browser, ".row[data-state=open]"))
    find(browser, ".banner .accepted")[0].click()
    until(browser, lambda: len(client.verdicts()) == 2 + count)
    press(browser, "u")
    until(browser, lambda: len(client.verdicts()) == 2)
    shows(browser, "#toast", "Undid")
    find(browser, ".filters button")[0].click()
    shows(browser, ".filters .note", "0 of ")
    assert count > 20 and browser.get_log("browser") == []


def test_every_view_fits_a_narrow_screen(browser, client):
    client.decide(home(2), "accepted")
    set_width(browser, 360)
    views = {
        "": "svg",
        "entity?name=T2": "svg",
        "ask?relation=P551&tail=T3": "svg",
        "audit?relation=P551&top=5": "#detail",
        "rule?relation=P551&step=>P108&step=>P159": ".held li",
        "verdicts": ".accepted li",
        "entity?name=nobody": ".problem",
        "nowhere": ".problem",
    }
    for view, last in views.items():
        browser.get("about:blank")
        browser.get(f"{client.address}/#/{view}")
        until(browser, lambda last=last: find(browser, last))
        assert fits(browser) and not find(browser, ".side #detail"), view


def test_the_login_leads_to_the_view_that_was_asked_for(browser, instant_run, tmp_path):
    with in_thread(instant_run, tmp_path / "verdicts", "sesame") as client:
        browser.get(f"{client.address}/#/entity?name=Q8")
        find(browser, "#token")[0].send_keys("barley", Keys.ENTER)
        shows(browser, "[role=alert]", "not the token")
        find(browser, "#token")[0].send_keys("sesame", Keys.ENTER)
        shows(browser, ".row", ADA)


def test_values_are_reviewed_shown_and_estimated(browser, tmp_path):
    with in_thread(kgjax.instant(LAMPS, adapt=False), tmp_path / "verdicts") as client:
        browser.get(f"{client.address}/#/audit?relation={quote(EX)}grams")
        shows(browser, ".row", "231000")
        shows(browser, "#detail", "The likely right value")
        press(browser, "r")
        until(browser, client.verdicts)
        browser.get(f"{client.address}/#/entity?name=lamp0")
        until(browser, lambda: any("253" in text for text in texts(browser, ".group")))
        browser.get(f"{client.address}/#/ask?head=lamp7&relation={quote(EX)}grams")
        shows(browser, "#detail", "80% interval")
        assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
