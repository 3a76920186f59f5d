import json
import shutil

import numpy as np
import pytest

import kgjax
from kgjax.graph.edges import NO_ENTITY
from kgjax.inference import calibrating
from kgjax.inference.clues import gather_clues
from tests.helpers import ROOT, snapshot
from tests.inference.towns import DEV, TEST, home, train_towns


def best(run, head, relation="P551"):
    return run.predict(head, relation, top=1)[0]


def test_it_is_low_for_the_wrong_kind_of_head_and_for_one_that_has_its_answer(towns_run):
    assert min(best(towns_run, head).confidence for head, _, _ in TEST) > 0.6
    assert max(best(towns_run, head).confidence for head in ("F3", "T2", "a shed", "Q70")) < 0.05


def test_it_adds_up_to_dev_and_test_together(towns_run):
    questions = [(name, "P551") for name in towns_run.dataset.entities]
    rows = towns_run.predict_many(questions, top=200, max_paths=0).to_dicts()
    assert sum(row["confidence"] or 0 for row in rows) == pytest.approx(len(DEV + TEST), rel=0.25)


def test_the_fit_reads_the_size_of_test_and_no_fact_of_it(towns_run, tmp_path):
    def fit(name, test):
        return json.loads(
            (train_towns(tmp_path / name, test).workdir / "confidence.json").read_text()
        )

    own = json.loads((towns_run.workdir / "confidence.json").read_text())
    assert fit("others", [home(n, shift=1) for n in range(1, 30, 2)]) == own
    assert fit("fewer", TEST[:3])["missing_share"] == pytest.approx(own["missing_share"] * 18 / 30)
    assert best(kgjax.load(tmp_path / "fewer"), "Q7").confidence < best(towns_run, "Q7").confidence


@pytest.mark.parametrize("paths_only", [False, True])
def test_it_follows_the_ranking_both_ways(demo_run, paths_only):
    asked = [("Brass_Crane", "repairs"), (None, "lives_in", "Amberhaven"), ("Beepish", "speaks")]
    for answers in demo_run.predict_many(asked, top=50, paths_only=paths_only, max_paths=0):
        chances = [answer.confidence for answer in answers]
        assert chances == sorted(chances, reverse=True) and 0 < chances[-1] <= chances[0] < 1


def test_a_known_fact_has_1_unless_it_is_explained(towns_run):
    [known] = towns_run.predict("Q70", "P551", top=1, include_known=True)
    [explained] = towns_run.predict(*home(70))
    assert (known.entity, known.confidence) == (explained.entity, 1)
    assert 0.6 < explained.confidence < 1


@pytest.mark.parametrize("content", [None, "{", '{"lines": 3}'])
def test_a_run_with_no_usable_fit_makes_its_own_and_writes_nothing(towns_run, tmp_path, content):
    folder = shutil.copytree(towns_run.workdir, tmp_path / "run")
    (folder / "confidence.json").unlink()
    if content:
        (folder / "confidence.json").write_text(content)
    before = snapshot(folder)
    found = best(kgjax.load(folder), "Q7").confidence
    assert found == pytest.approx(best(towns_run, "Q7").confidence, abs=0.01)
    assert snapshot(folder) == before
    assert train_towns(folder)._calibration.to_json() == towns_run._calibration.to_json()
    assert (folder / "confidence.json").read_text().count("\n") > 1


def test_a_run_of_format_1_suggests_and_audits():
    folder = ROOT / "tests" / "format_1" / "run"
    run, before = kgjax.load(folder), snapshot(folder)
    [first] = run.suggest("lives_in", top=1)
    assert first.confidence > 0.3 and first.paths
    assert run.audit("lives_in", top=1)[0].confidence < 0.5
    assert snapshot(folder) == before


def test_an_update_keeps_the_fit_and_counts_its_own_graph(towns_run, tmp_path, monkeypatch):
    monkeypatch.setattr(calibrating, "Calibrator", None)
    facts = [("Newcomer", "P108", "F3"), home(7)]
    towns_run.update(add=facts, output=tmp_path / "new", types={"Newcomer": "person"})
    new = kgjax.load(tmp_path / "new")
    assert best(new, "Newcomer").confidence > 0.6 and best(new, "Q7").confidence < 0.05


def test_thinned_clues_stand_for_every_unknown_answer(demo_run):
    confidence = demo_run._confidence

    def read(_, evidence):
        clues = gather_clues(confidence.model, confidence.outlook, evidence)
        thin = clues.thinned(np.array([5]))
        assert thin.weight[0] == 0 and thin.weight.sum() == clues.weight.sum() > 5 * len(
            thin.weight
        )
        return [own.weight @ confidence._unordered(own, False) for own in (clues, thin)]

    heads, relations = demo_run.dataset.dev[:20, :2].T
    whole, thin = np.sum(confidence.model.map(read, heads, relations, np.full(20, NO_ENTITY)), 0)
    assert thin == pytest.approx(whole, rel=0.1)
