"""A verdict is on disk and in the answers before its reply, and can be taken back."""

import concurrent.futures
import contextlib
import sqlite3

import pytest

import kgjax
from kgjax import Verdict, VerdictLog
from kgjax.curation.verdicts import log
from tests.inference.graphs import named
from tests.inference.towns import AWKWARD, SECOND_HOME, TRAIN, home, person, train_towns
from tests.server.servers import complaint, in_thread, names_of, verdict_of

ADA, SAM, SHED = home(8), home(9), ("F1", "owns", "a shed")


def entities(answers):
    return [answer["entity"] for answer in answers]


def test_verdicts_give_the_answers_of_an_updated_run_and_undoing_leaves_no_trace(
    client, instant_run, tmp_path
):
    def seen():
        lists = client.read("suggest", relation="P551", top=40), client.read("entity", name="Q66")
        return client.answers(*ADA[:2]), client.answers(None, *SAM[1:]), *lists

    before = seen()
    assert {ADA, SAM} <= set(map(names_of, before[2]["facts"]))
    assert names_of(client.decide(("Ada", "lives in", "Oslo"), "rejected")) == ADA
    client.decide(SAM, "rejected")
    client.decide(SAM, "accepted")
    client.decide(SECOND_HOME, "rejected")
    with contextlib.closing(sqlite3.connect(tmp_path / "verdicts")) as database:
        rows = database.execute("SELECT head, relation, tail, verdict FROM verdicts").fetchall()
    assert rows == [(*fact, verdict) for fact, verdict in client.verdicts().items()]
    assert client.verdicts() == {ADA: "rejected", SAM: "accepted", SECOND_HOME: "rejected"}

    updated = instant_run.update(add=[SAM], reject=[ADA, SECOND_HOME])
    tails, heads, suggested, entity = seen()
    assert tails == updated.predict(*ADA[:2]).to_json()[0]["answers"]
    assert ADA[2] not in entities(tails) and SAM[0] not in entities(heads)
    assert not {ADA, SAM} & set(map(names_of, suggested["facts"]))
    assert client.answers(*ADA)[0].items() >= {"rejected": True, "confidence": 0}.items()
    [homes] = [group for group in entity["facts"] if group["relation"] == "P551"]
    assert [own["verdict"] for own in homes["entities"]] == ["rejected", None]
    assert (homes["count"], entity["degree"]) == (1, before[3]["degree"] - 1)

    undone = [verdict_of(fact, None) for fact in (ADA, SAM, SECOND_HOME)]
    assert len(client.post("/api/verdicts", json={"verdicts": undone}).json()["verdicts"]) == 3
    assert (seen(), client.verdicts()) == (before, {})


def test_an_entity_that_loses_its_only_fact_can_get_it_back(client):
    client.decide(SHED, "rejected")
    shed = client.read("entity", name="a shed")
    assert (shed["degree"], shed["facts"][0]["entities"][0]["verdict"]) == (0, "rejected")
    assert "Undo one" in complaint(client.get("/api/predict?relation=owns&tail=a shed"))
    client.decide(SHED, None)
    assert client.answers(*SHED)[0]["known"]


def test_a_verdict_that_fails_changes_nothing(client, monkeypatch):
    def post(body, status=400):
        return complaint(client.post("/api/verdicts", json=body), status)

    good = verdict_of(ADA, "rejected")
    assert "'Ada'" in post({"verdicts": [good, good | {"head": "Adda"}]})
    assert "no relation" in post(good | {"relation": "likes"})
    assert "'accepted' or 'rejected'" in post(good | {"verdict": "yes"})
    assert "verdict: Field required" in post(dict(list(good.items())[:3]))
    assert "no fact" in post({"verdicts": [verdict_of(fact, "rejected") for fact in TRAIN]})
    monkeypatch.setattr(log, "_bring_up_to_date", lambda file: file.execute("PRAGMA query_only=ON"))
    assert "Cannot keep verdicts" in post(good, 409)
    assert client.verdicts() == {} and entities(client.answers(*ADA[:2]))[0] == ADA[2]


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_update_reads_the_downloads(client, instant_run, tmp_path, kind):
    def updated():
        for verdict in ("accepted", "rejected"):
            file = client.get(f"/api/verdicts/{verdict}.{kind}")
            (tmp_path / f"{verdict}.{kind}").write_bytes(file.content)
        files = {"add": tmp_path / f"accepted.{kind}", "reject": tmp_path / f"rejected.{kind}"}
        dataset = instant_run.update(**files).dataset
        return set(named(dataset, dataset.train)), set(named(dataset, dataset.rejected))

    assert updated() == (set(TRAIN), set())
    accepted = [home(number) for number in range(len(AWKWARD))]
    given = [*(verdict_of(fact, "accepted") for fact in accepted), verdict_of(ADA, "rejected")]
    client.post("/api/verdicts", json={"verdicts": given})
    assert updated() == ({*TRAIN, *accepted}, {ADA})


def test_verdicts_on_names_that_the_graph_has_lost_are_kept(instant_run, tmp_path):
    gone = ("gone\n\ud800", "P551", "T1")
    VerdictLog(tmp_path / "verdicts").decide(
        [Verdict(*gone, "accepted"), Verdict(*ADA, "rejected")]
    )
    with in_thread(instant_run, tmp_path / "verdicts") as client:
        assert client.verdicts() == {gone: "accepted", ADA: "rejected"}
        assert client.answers(*ADA)[0]["rejected"]
        assert client.read("verdicts")["verdicts"][0]["status"] == "stale"
        assert "gone" not in client.get("/api/verdicts/accepted.jsonl").text
        body = '{"head": "gone\\n\\ud800", "relation": "P551", "tail": "T1", "verdict": null}'
        client.post("/api/verdicts", content=body, headers={"content-type": "application/json"})
        assert client.verdicts() == {ADA: "rejected"}


def test_a_verdict_that_expected_another_is_refused_and_all_are_logged(client, tmp_path):
    def post(**fields):
        return client.post("/api/verdicts", json=verdict_of(ADA, None) | fields)

    assert post(verdict="rejected", by="A", note="moved", expected="none").json()["at"]
    assert "rejected by A" in complaint(post(verdict="accepted", expected="none"), 409)
    assert client.verdicts() == {ADA: "rejected"}
    assert post(verdict="accepted", by="B", expected="rejected").json()["overwritten"] == "rejected"
    # Another program writes to the same log.
    VerdictLog(tmp_path / "verdicts").decide(Verdict(*ADA, "rejected", by="C"))
    assert "by C" in complaint(post(expected="accepted"), 409)
    assert client.answers(*ADA)[0]["rejected"]
    history = client.read("verdicts", history=True)["verdicts"]
    assert [(entry["by"], entry.get("note")) for entry in history] == [
        ("A", "moved"),
        ("B", None),
        ("C", None),
    ]


def test_a_confirmed_fact_leaves_the_audit(client):
    first, *rest = map(names_of, client.read("audit", top=5)["facts"])
    client.decide(first, "accepted")
    after = list(map(names_of, client.read("audit", top=5)["facts"]))
    assert first not in after and len(after) == 5 and rest[0] in after
    assert client.read("verdicts")["verdicts"][0]["status"] == "settled"


def test_a_merge_leaves_an_alias_and_can_be_undone(client):
    def merge(verdict):
        body = {"kind": "entity", "head": "Ada", "tail": SAM[0], "verdict": verdict}
        assert client.post("/api/verdicts", json=body).json()["head"] == ADA[0]

    before = [client.read("entities", name=name)["entities"][0] for name in (ADA[0], SAM[0])]
    merge("accepted")
    [merged] = client.read("entities", name=ADA[0])["entities"]
    assert merged["name"] == SAM[0] and merged["degree"] > before[1]["degree"]
    assert client.answers(*ADA[:2]) == client.answers(*SAM[:2])
    assert names_of(client.decide(ADA, "rejected")) == (SAM[0], *ADA[1:])
    client.decide((SAM[0], *ADA[1:]), None)
    merge(None)
    assert client.read("entities", name=ADA[0])["entities"] == before[:1]


def test_concurrent_answers_are_those_before_or_after_a_verdict(client, instant_run):
    questions = [(person(number), "P551") for number in range(6)]
    questions += [(None, "P551", "T8"), home(44), home(56)]
    states = instant_run, instant_run.update(reject=[home(32)]), instant_run.update(add=[home(32)])
    allowed = [[own["answers"] for own in run.predict_many(questions).to_json()] for run in states]
    assert allowed[0] != allowed[1]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        asked = [pool.submit(client.answers, *question) for question in questions * 8]
        for state, verdict in ((1, "rejected"), (2, "accepted"), (0, None), (1, "rejected")):
            client.decide(home(32), verdict)
            assert client.answers(*questions[0]) == allowed[state][0]
        for at, answers in enumerate(asked):
            assert answers.result() in [state[at % len(questions)] for state in allowed]
        list(pool.map(client.decide, map(home, range(6)), ["accepted"] * 6))
    assert len(client.verdicts()) == 7
    assert all(client.answers(*home(number))[0]["known"] for number in range(6))


@pytest.mark.slow
def test_an_embedding_model_stops_offering_what_is_decided(tmp_path):
    run = train_towns(tmp_path / "run", model="distmult", epochs=2, embedding_dim=8)
    with in_thread(run, tmp_path / "verdicts") as client:
        first, second, *rest = client.answers("Q8", "P551", top=5)
        false, true = (("Q8", "P551", own["entity"]) for own in (first, second))
        suggested = list(map(names_of, client.read("suggest", top=3)["facts"]))
        doubted = client.read("audit", top=3)["facts"]
        for fact in (false, suggested[0], names_of(doubted[0])):
            client.decide(fact, "rejected")
        client.decide(true, "accepted")
        assert client.answers("Q8", "P551", top=3) == [o | {"rank": o["rank"] - 2} for o in rest]
        assert client.answers(*false)[0].items() >= {"rejected": True, "confidence": 0}.items()
        assert client.answers("Q8", "P551", include_known=True)[0]["known"]
        assert "P551" not in [own["relation"] for own in client.answers("Q8", None, false[2])]
        assert list(map(names_of, client.read("suggest", top=2)["facts"])) == suggested[1:]
        audited = set(map(names_of, client.read("audit", top=2)["facts"]))
        assert audited == set(map(names_of, doubted[1:]))
        assert client.read("rule", relation="P551", step=[">P108", ">P159"])["right"] > 80
        [homes] = client.read("entity", name="Q8", relation="P551")["facts"]
        assert [own["name"] for own in homes["entities"]] == [true[2]]


@pytest.mark.slow
def test_a_trained_agent_is_served_from_many_threads(demo_run, tmp_path):
    questions = [(name, "speaks") for name in ("Tin_Owl", "Brass_Crane", "Iron_Owl", "Tin_Mole")]
    with in_thread(demo_run, tmp_path / "verdicts") as client:
        fact = (*questions[0], client.answers(*questions[0])[0]["entity"])
        client.decide(fact, "rejected")
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda own: client.answers(*own), questions * 3))
        assert client.read("entity", name="Tin_Owl")["missing"]
    updated = kgjax.load(demo_run.workdir).update(reject=[fact])
    assert found == [updated.predict(*own).to_json()[0]["answers"] for own in questions] * 3
