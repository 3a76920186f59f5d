"""Values in a run: what it walks, audits and estimates."""

import json
from pathlib import Path

import pytest

import kgjax
from kgjax.inference.short_names import ShortNames

CASES = Path(__file__).parent / "cases"
LAMPS, EX = CASES / "literals.ttl", "http://example.org/"


@pytest.fixture(scope="module")
def lamps():
    return kgjax.instant(LAMPS, adapt=False)


def write_people(path, rows=40):
    """A table with no link: each column is a name or a value."""
    lines = [f"p{n},Person {n}x,{1900 + n}-03-01,{1970 + n + n % 3}-05-02" for n in range(rows)]
    lines[7] = "p7,Person 7x,1907-03-01,1877-05-02"
    path.write_text("\n".join(["id,name,born,died", *lines]))
    return path


def test_wrong_values_and_a_reversed_link_come_first(lamps):
    findings = lamps.audit(top=1000)
    assert {(f.head.removeprefix(EX), f.problem, f.source["row"]) for f in findings[:4]} == {
        ("lamp5", "invalid_value", 13),
        ("lamp6", "outlier", 15),
        ("lamp7", "outlier", 17),
        ("shop9", "wrong_kind", 22),
    }
    # Two lamps share a date, which is no finding.
    assert {(f.problem, f.relation) for f in findings[4:]} == {(None, f"{EX}maker")}
    assert all(f.group and f.against for f in findings[:4])
    assert findings[4].to_json()["problem"] is None


def test_an_audit_keeps_to_an_attribute_and_to_top(lamps):
    [weight] = lamps.audit("grams")
    assert (weight.tail_label, weight.instead.tail_label) == ("231000", "231")
    assert weight.instead.tail == weight.tail.replace("231000", "231")
    assert len(lamps.audit(top=2)) == 2
    assert {fact.relation for fact in lamps.audit("maker", top=3)} == {f"{EX}maker"}


def test_the_terminal_shows_plain_values_and_short_names(command):
    shown = command("audit", f"--dataset={LAMPS}", "--noadapt", "--top=4").stdout
    assert "lamp7 -grams-> 231000  (outlier; literals.ttl, row 17)" in shown
    assert "instead: 231\n" in shown and "http" not in shown
    asked = ("predict", f"--dataset={LAMPS}", "--noadapt", "--head=lamp3", "--relation=made")
    [answer] = json.loads(command(*asked, "--json").stdout)["answers"]
    assert f"about {answer['value']}  (80% interval: {answer['low']} to" in command(*asked).stdout


def test_names_that_would_read_alike_keep_their_namespaces():
    facts = [
        ("http://a.org/x", "http://a.org/r", "http://b.org/x"),
        ("http://a.org/y(1)", "s", "z"),
    ]
    shorten = ShortNames.of(kgjax.Dataset.from_triples(facts, [], []))
    text = "http://a.org/x -http://a.org/r-> http://b.org/x <-http://a.org/r- http://a.org/y(1)."
    assert shorten(text) == "http://a.org/x -r-> http://b.org/x <-r- y(1)."


def test_categories_stay_apart_and_null_is_no_value():
    run = kgjax.instant(CASES / "orders.csv", wide=True, adapt=False)
    assert {"clerkID:2", "carrierID:2"} <= {*run.dataset.entities}
    assert not {"2", "NULL"} & {*run.dataset.entities}
    steps = {step.relation for f in run.audit(top=100) for path in f.paths for step in path.steps}
    assert steps == {"clerkID", "carrierID", "region"}
    assert run.predict("1000", "clerkID", "3")[0].known


def test_an_attribute_gets_one_estimate(lamps, tmp_path):
    [answer] = answers = lamps.predict("lamp7", "grams")
    assert 200 <= answer.low < answer.value < answer.high <= 260
    assert answer.reasons and answer.hidden and not answer.known
    assert answers.to_polars()["value"].to_list() == [answer.value]
    mixed = lamps.predict_many([("lamp7", "made"), ("lamp7", "grams"), ("lamp7", "maker", "shop7")])
    assert [row["low"] is None for row in mixed.to_dicts()] == [False, False, True]
    assert len(mixed.to_polars()) == 3
    for ending in ("csv", "xlsx", "jsonl", "html"):
        kgjax.write_results(mixed, tmp_path / f"answers.{ending}")
        kgjax.write_results(lamps.audit(top=5), tmp_path / f"audit.{ending}")
    assert answer.reasons[0] in (tmp_path / "answers.csv").read_text()
    assert answer.reasons[0] in (tmp_path / "answers.html").read_text()


def test_a_given_value_is_checked(lamps):
    [wrong], [right] = (
        lamps.predict(*fact) for fact in [("lamp7", "grams", 231000), ("lamp0", "grams", "253")]
    )
    assert wrong.known and wrong.against and wrong.confidence < 0.01
    assert right.known and not right.against


@pytest.mark.parametrize(
    ("question", "complaint"),
    [
        ((None, "grams", "253"), "estimated for a head"),
        (("lamp", "grams"), "There is no entity"),
        (("lamp1", f"{EX}gram"), f"Closest matches: '{EX}grams'"),
    ],
)
def test_a_question_that_has_no_estimate_says_why(lamps, question, complaint):
    with pytest.raises(kgjax.QueryError, match=complaint):
        lamps.predict(*question)


def test_values_are_not_suggested(lamps):
    with pytest.raises(kgjax.QueryError, match="ask predict"):
        lamps.suggest("grams")


@pytest.mark.parametrize("flag", [{"attributes": "none"}, {"walk_values": True}])
def test_values_can_stay_entities(flag):
    run = kgjax.instant(LAMPS, adapt=False, **flag)
    assert f"{EX}grams" in run.dataset.relations
    assert run.predict("lamp0", "grams", include_known=True)[0].value is None


def test_a_table_with_no_link_is_audited_and_estimated(tmp_path):
    run = kgjax.instant(write_people(tmp_path / "people.csv"), wide=True, adapt=False)
    [finding] = run.audit()
    assert (finding.head_label, finding.relation, finding.source["row"]) == ("Person 7x", "died", 9)
    assert run.predict("Person 9x", "died")[0].value[:3] in ("197", "198")
    assert run.suggest() == []
    assert run.audit(verdicts=[kgjax.Verdict("p7", "died", "1877-05-02", "accepted")]) == []


def test_a_saved_run_has_its_values_and_resumes(tmp_path):
    first = kgjax.train(LAMPS, workdir=tmp_path, model="instant", adapt=False)
    again = kgjax.train(LAMPS, workdir=tmp_path)
    assert again.dataset.relations == (f"{EX}maker",)
    assert again.audit(top=4).to_json() == first.audit(top=4).to_json()


def test_given_values_are_evaluated_by_their_error(lamps):
    facts = [(f"{EX}lamp0", f"{EX}grams", "1000"), (f"{EX}lamp0", f"{EX}maker", f"{EX}shop0")]
    metrics = lamps.evaluate(facts=facts)
    assert (metrics.queries, metrics.discarded) == (1, 0)
    [(name, figures)] = metrics.to_json()["attributes"].items()
    error = 1000 - lamps.predict("lamp0", "grams")[0].value
    assert name == f"{EX}grams"
    assert figures == {
        "values": 1,
        "mean_absolute_error": pytest.approx(error, abs=1),
        "covered": 0,
    }


@pytest.mark.slow
def test_a_sweep_walks_no_value_unless_it_has_too_few_links(tmp_path):
    orders = kgjax.sweep(
        CASES / "orders.csv", workdir=tmp_path / "a", seeds=[0], model="random_walk", wide=True
    )
    run = kgjax.load(orders.best.runs[0])
    assert "shipped" not in run.dataset.relations
    assert run.predict("1000", "shipped")[0].value.startswith("2020")
    # Each lamp has one link, so none can be held out.
    run = kgjax.train(LAMPS, workdir=tmp_path / "b", model="random_walk")
    assert f"{EX}grams" in run.dataset.relations
    assert [fact.problem for fact in run.audit("grams")] == ["outlier"]
