"""The review page in headless Chromium."""

import time

import pytest
from selenium.webdriver.support.select import Select

import kgjax
from tests.inference.graphs import named
from tests.inference.towns import AWKWARD, TRAIN, WRONG, triples
from tests.report.browser import chromium, find, serving, set_width, texts


@pytest.fixture
def review(tmp_path):
    """Opens the page of some results. Afterwards, nothing else was fetched or logged."""
    with chromium() as browser, serving(tmp_path) as (address, asked):
        folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", folder)

        def review(results):
            kgjax.write_results(results, tmp_path / "page.html")
            browser.get(f"{address}/page.html")
            return browser

        yield review
        assert set(asked) == {"/page.html"}
        assert browser.get_log("browser") == []


def saved(browser, folder, state):
    find(browser, f"#save-{state}")[0].click()
    for _ in range(600):
        if (folder / f"{state}.csv").exists():
            break
        time.sleep(0.05)
    return folder / f"{state}.csv"


def facts_after(command, run, folder, *flags):
    result = command("update", f"--workdir={run.workdir}", f"--output={folder}", *flags)
    assert result.returncode == 0, result.stderr
    dataset = kgjax.load(folder).dataset
    return set(named(dataset, dataset.train))


def test_accepted_suggestions_reach_the_graph(review, command, towns_run, tmp_path):
    facts = towns_run.suggest(top=130, max_paths=1)
    browser = review(facts)
    assert len(find(browser, "script")) == 2 and texts(browser, "#count") == ["130 of 130 facts"]
    Select(find(browser, "#relation")[0]).select_by_visible_text("lives in")
    count = sum(fact.relation == "P551" for fact in facts)
    assert texts(browser, "#count") == [f"{count} of 130 facts"] and count < 130
    find(browser, "#least")[0].clear()
    find(browser, "#least")[0].send_keys("50")
    assert texts(browser, "#count") == ["30 of 130 facts"]
    assert set(AWKWARD) <= set(texts(browser, "#queries bdi"))
    find(browser, "body")[0].click()
    find(browser, "#queries button")[0].click()
    find(browser, "body")[0].send_keys("a" * 29 + "r")

    browser.refresh()
    find(browser, "#search")[0].send_keys("q8 oslo lives")
    [fact] = (fact for fact in facts if (fact.head, fact.tail) == ("Q8", "T8"))
    passed = {step.label or step.entity for path in fact.paths for step in path.steps}
    drawn = [own.split("\n")[0] for own in texts(browser, "#detail svg title")]
    assert (drawn[0], drawn[-1]) == ("Ada", "Oslo") and set(drawn[1:]) == passed
    for width in (360, 1280):
        set_width(browser, width)
        find(browser, "#queries button")[0].click()
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    add, remove = (saved(browser, tmp_path, state) for state in ("accepted", "rejected"))
    found = facts_after(command, towns_run, tmp_path / "new", f"--add={add}", f"--reject={remove}")
    assert found == {*TRAIN, *triples(facts[:29])}
    assert kgjax.load(tmp_path / "new").predict(*triples(facts)[29])[0].rejected


def test_a_rules_facts_are_judged_together(review, towns_run, tmp_path):
    facts = towns_run.suggest(min_confidence=0.5)
    browser = review(facts)
    find(browser, "#grouped")[0].click()
    assert len(find(browser, "#queries button")) == 1
    find(browser, "#detail .member .rejected")[0].click()
    find(browser, "#detail .answers .accepted")[0].click()
    for state, count in (("accepted", len(facts) - 1), ("rejected", 1)):
        assert len(saved(browser, tmp_path, state).read_text("utf-8").splitlines()) == 1 + count


def test_a_rejected_fact_gives_way_to_the_one_in_its_place(review, command, towns_run, tmp_path):
    browser = review(towns_run.audit("P551", top=5))
    find(browser, "#search")[0].send_keys("Q40")
    assert "contradicted" in texts(browser, "#queries .badge")[0]
    for choice in (0, 1, 3, 3, 2):
        find(browser, "#detail .answers button")[choice].click()
    add, remove = (saved(browser, tmp_path, state) for state in ("accepted", "rejected"))
    found = facts_after(command, towns_run, tmp_path / "new", f"--add={add}", f"--reject={remove}")
    wrong = ("Q40", "P551", "T9")
    assert found == {*TRAIN, WRONG[wrong]} - {wrong}


def test_the_report_reads_as_labels_and_shows_reliability(review, towns_run, tmp_path):
    browser = review(towns_run.predict("Q8", "P551", top=1))
    kgjax.write_report(towns_run.workdir, tmp_path / "report.html", figures=tmp_path)
    (tmp_path / "report.html").replace(tmp_path / "page.html")
    browser.refresh()
    assert "both ways" in [text.strip() for text in texts(browser, ".results th")]
    assert texts(browser, ".rules bdi")[:2] == ["lives in", "works for"]
    find(browser, "#search")[0].send_keys("Q9")
    assert texts(browser, "#queries bdi") == ["Sam", "lives in", "T9"]
    assert "share in dev or test" in (tmp_path / "towns-reliability.svg").read_text()
