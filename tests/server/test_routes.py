"""The routes give what the run gives, and explain each mistake."""

import re

import pytest

import kgjax
from kgjax.data.facts import Facts
from kgjax.progress import Progress
from kgjax.server import findings
from tests.inference.graphs import ESCAPE, NAMES, train_small
from tests.inference.manual import page
from tests.inference.towns import AWKWARD, TRAIN
from tests.server.servers import ROLES, complaint, in_thread, names_of


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("Ada", "lives in", None), {}),
        ((None, "P551", "T3"), {"top": 3, "max_paths": 1, "include_known": True}),
        (("Q8", None, "T8"), {}),
        (("Q50", "P551", "T2"), {}),
        ((AWKWARD[2], "P551", None), {"candidates": ["T2", "T5"], "paths_only": True}),
        (("Q8", "P108", None), {"answer_type": "firm"}),
    ],
)
def test_a_question_gets_the_object_of_predict(reader, instant_run, names, options):
    [expected] = instant_run.predict(*names, **options).to_json()
    assert expected["answers"]
    assert reader.read("predict", **dict(zip(ROLES, names, strict=True)), **options) == expected


def test_a_batch_has_an_error_in_place_of_each_bad_query(reader):
    good = [{"head": "Q8", "relation": "P551"}, [None, "P551", "T3"]]
    bad = [{"head": "Adda", "relation": "P551"}, {"head": "Q8"}, 7, None, "Q8", {}, [[1], {}, 2]]
    results = reader.post("/api/predict", json={"queries": [good[0], *bad, good[1]], "top": 2})
    first, *errors, last = results.json()["results"]
    assert first == reader.read("predict", head="Q8", relation="P551", top=2)
    assert last == reader.read("predict", tail="T3", relation="P551", top=2)
    assert [list(own) for own in errors] == [["error"]] * len(bad) and "'Ada'" in errors[0]["error"]
    assert reader.post("/api/predict", json={"queries": []}).json() == {"results": []}


def test_suggestions_and_the_audit_are_the_runs(reader, instant_run):
    options = {"relation": "lives in", "top": 4, "max_paths": 1}
    assert reader.read("audit", **options)["facts"] == instant_run.audit(**options).to_json()
    options = {"relation": "P551", "min_confidence": 0.3}
    found = reader.read("suggest", **options)["facts"]
    assert found and found == instant_run.suggest(**options).to_json()


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("predict?head=Adda&relation=P551", 400, "Closest matches: 'Ada'"),
        ("predict?head=Sam&relation=P551", 400, "More than one"),
        ("predict?head=Q8", 400, "needs a relation"),
        ("predict?head=Q8&relation=P551&top=1001", 400, "top: .* 1000"),
        ("predict?head=Q8&relation=P551&top=0", 400, "top: "),
        ("predict?head=Q8&relation=P551&max_paths=21", 400, "max_paths: .* 20"),
        ("predict?head=Q8&relation=P551&tpo=3", 400, "no option 'tpo'"),
        ("predict?head=Q8&relation=P551&candidates=README.md", 400, "no entity 'README.md'"),
        ("suggest?relation=lives", 400, "no relation"),
        ("suggest?min_confidence=nan", 400, "min_confidence"),
        ("audit?top=many", 400, "top: "),
        ("entities?type=persn", 400, "'person'"),
        ("entity", 400, "name: Field required"),
        ("entity?name=nobody", 400, "no entity"),
        ("rule?relation=P551&step=P108", 400, "step"),
        ("nothing", 404, "no route GET /api/nothing"),
    ],
)
def test_a_bad_request_is_explained(reader, path, status, words):
    assert re.search(words, complaint(reader.get(f"/api/{path}"), status))


def test_bodies_and_batches_have_limits(reader):
    def post(status, **body):
        return complaint(reader.post("/api/predict", **body), status)

    query, is_json = ["Q8", "P551"], {"content-type": "application/json"}
    assert "1000" in post(400, json={"queries": [query] * 1001})
    assert "20,000" in post(400, json={"queries": [query] * 21, "top": 1000})
    assert "list" in post(400, json={"queries": [query], "candidates": "README.md"})
    assert "not JSON" in post(400, content="{", headers=is_json)
    assert post(400, content="[" * 100_000, headers=is_json)
    assert "Content-Type" in post(415, data={"queries": "x"})
    assert "1,048,576" in post(413, content=b" " * (2**20 + 1), headers=is_json)
    assert "1,048,576" in post(413, content=iter([b" " * 2**19] * 3), headers=is_json)


def test_search_puts_the_best_match_first(reader):
    def found(q, **options):
        return [own["name"] for own in reader.read("entities", q=q, **options)["entities"]]

    degree = sum("T8" in fact for fact in TRAIN)
    oslo = {"name": "T8", "label": "Oslo", "type": "town", "degree": degree}
    assert reader.read("entities", q="ÖS")["entities"] == [oslo]
    assert found("t1")[0] == "T1" and set(found("t1")) == {"T1", "T10", "T11"}
    assert found("sam") == ["Q10", "Q9"] and found("Q12")[:2] == ["Q11", "Q12"]
    assert found("shed a") == ["a shed"] and found("strnager") == ["stranger"]
    assert found("a", type="firm") == ["F8"] and found("zzzzzz") == []
    assert all(name.startswith("T") for name in found("", limit=5))
    assert all(found(name)[0] == name for name in AWKWARD)


def test_an_entity_has_its_facts_in_pages_and_what_it_lacks(reader):
    groups = {own["relation"]: own for own in reader.read("entity", name="Oslo", limit=3)["facts"]}
    people, group = sorted(h for h, *rest in TRAIN if rest == ["P551", "T8"]), groups["P551"]
    assert (set(groups), group["count"], group["inverse"]) == ({"P551", "P159"}, len(people), True)
    listed = group["entities"]
    while group["next"]:
        page = {"relation": "lives in", "inverse": True, "offset": group["next"], "limit": 3}
        [group] = reader.read("entity", name="T8", top=0, **page)["facts"]
        listed += group["entities"]
    assert sorted(own["name"] for own in listed) == people

    missing = reader.read("entity", name="Ada", top=3)["missing"]
    assert names_of(missing[0]) == ("Q8", "P551", "T8") and len(missing) == 3
    assert missing[0].items() >= reader.answers("Q8", "P551")[0].items()
    best = reader.read("entity", name="T8")["missing"][0]
    assert best["asked"] == "head" and names_of(best) in {(n, "P551", "T8") for n in ("Q8", "Q20")}


@pytest.mark.parametrize("asks_for_head", [False, True])
def test_a_rule_lists_the_cases_that_its_precision_counts(reader, asks_for_head):
    question = (None, "P551", "T8") if asks_for_head else ("Q8", "P551")
    path = reader.answers(*question)[0]["paths"][0]
    steps = ["><"[step["inverse"]] + step["relation"] for step in path["steps"]]
    rule = {"relation": "P551", "inverse": asks_for_head, "step": steps}
    found = reader.read("rule", **rule, limit=1000)
    assert len(found["held"]) == found["right"] == round(path["precision"] * path["cases"])
    assert len(found["failed"]) == path["cases"] - found["right"] > 0
    for kind in ("held", "failed"):
        for case in found[kind]:
            walk = [own["name"] for own in case["entities"]]
            for here, there, step in zip(walk, walk[1:], path["steps"], strict=False):
                assert (here, step["relation"], there)[:: -1 if step["inverse"] else 1] in TRAIN
            fact = (walk[0], "P551", walk[-1])[:: -1 if asks_for_head else 1]
            assert (fact in TRAIN) == (kind == "held") == ("instead" not in case)
    assert reader.read("rule", **rule, offset=2, limit=3)["held"] == found["held"][2:5]


def test_the_overview_has_the_graph_and_its_accuracy(reader, instant_run, monkeypatch):
    graph = reader.read("graph")
    lives = next(own for own in graph["relations"] if own["label"] == "lives in")
    assert (lives["head_type"], lives["tail_type"]) == ("person", "town")
    assert (graph["facts"], lives["facts"]) == (len(TRAIN), sum("P551" in own for own in TRAIN))
    measured = instant_run.evaluate().to_json() | {"sampled": False}
    assert reader.read("accuracy") == measured
    in_memory = instant_run.update(add=[])
    assert findings.accuracy(in_memory, Progress())["mrr"] == measured["mrr"]
    monkeypatch.setattr(findings, "_MOST_EVALUATED", 10)
    monkeypatch.setattr(findings, "_SAMPLED", 5)
    sample = findings.accuracy(in_memory, Progress())
    assert (sample["queries"], sample["sampled"]) == (5, True)


def test_a_sample_of_the_test_facts_is_ranked_without_the_others(monkeypatch):
    demo = kgjax.load_dataset("demo")
    run = kgjax.instant(list(Facts.named(demo.train, demo.entities, demo.relations)), adapt=False)
    monkeypatch.setattr(findings, "_MOST_EVALUATED", 0)
    monkeypatch.setattr(findings, "_SAMPLED", len(run.dataset.test))
    sample, whole = findings.accuracy(run, Progress()), run.evaluate()
    assert run.dataset.auto_split and sample["sampled"]
    assert (sample["mrr"], sample["queries"]) == (whole.mrr, whole.queries)


def test_every_name_can_be_found_asked_about_and_judged(tmp_path):
    with in_thread(train_small(tmp_path / "run"), tmp_path / "verdicts") as client:
        for name in [*NAMES, ESCAPE]:
            assert client.read("entities", q=name)["entities"][0]["name"] == name
            client.decide((name, "likes", "hub"), "accepted")
            assert client.answers(name, "likes", "hub")[0]["known"]


def test_the_manual_lists_only_routes_and_parameters_that_exist(reader):
    described = reader.get("/openapi.json").json()["paths"]
    rows = re.findall(r"^\| `(GET|POST) (/api/\w+)`[^|]*\|([^|]*)\|", page("serve"), re.M)
    assert len(rows) == 9 and reader.read("health") == {"status": "ok"}
    for method, path, takes in rows:
        names = {own["name"] for own in described[path][method.lower()].get("parameters", ())}
        assert method == "POST" or set(re.findall(r"[ ,;]`(\w+)`", takes)) <= names
