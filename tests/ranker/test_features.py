"""A run reads the features of its own version by name, whatever has been added since."""

import dataclasses
import hashlib
import json
import shutil

import numpy as np
import pytest

import kgjax
from kgjax.counts.counter import CANDIDATE_FEATURES, QUESTION_FEATURES, Counts
from kgjax.errors import RunError
from kgjax.model import ranking
from kgjax.model.config import Config
from kgjax.model.opinions import AgentOpinion, EmbeddingOpinion
from kgjax.ranker import features
from kgjax.ranker.features import QUESTION, Feature, names_of
from kgjax.text.by_vectors import VECTOR_FEATURES
from kgjax.text.by_words import WORD_FEATURES
from tests.helpers import ROOT

SAVED = ROOT / "tests" / "release_3" / "instant"
FACTS = [(f"p{n}", "works_at", f"f{n % 5}") for n in range(30)]
FACTS += [(f"p{n}", "lives_in", f"t{n % 5}") for n in range(25)]


def test_the_sources_compute_exactly_what_is_listed():
    computed = {
        "counts": CANDIDATE_FEATURES,
        "agent": AgentOpinion.features,
        "embedding": EmbeddingOpinion.features,
        "text": WORD_FEATURES + VECTOR_FEATURES,
        QUESTION: QUESTION_FEATURES,
    }
    assert {source: names_of(source, features.NEWEST_VERSION) for source in computed} == computed
    assert len({feature.name for feature in features.FEATURES}) == len(features.FEATURES)


def test_version_1_never_changes():
    digest = hashlib.sha256(json.dumps(features.listing(1)).encode()).hexdigest()
    assert digest[:16] == "e927b5035cb38f6e"


def add_later_features(monkeypatch):
    """A later kgjax, whose counts put a new feature of each kind before all others."""
    count = Counts.of

    def count_more(*arguments):
        found = count(*arguments)
        more = np.insert(found.features, 0, found.candidates % 3, axis=1)
        return dataclasses.replace(found, features=more, question=np.insert(found.question, 0, 1))

    new = Feature("later", "counts", "", version=2), Feature("asked", QUESTION, "", version=2)
    monkeypatch.setattr(Counts, "of", count_more)
    monkeypatch.setattr(ranking, "CANDIDATE_FEATURES", ("later", *CANDIDATE_FEATURES))
    monkeypatch.setattr(ranking, "QUESTION_FEATURES", ("asked", *QUESTION_FEATURES))
    monkeypatch.setattr(ranking, "_PATH_COLUMNS", [at + 1 for at in ranking._PATH_COLUMNS])
    monkeypatch.setattr(features, "FEATURES", (*new, *features.FEATURES))
    monkeypatch.setattr(features, "NEWEST_VERSION", 2)
    bounds = Config.__dataclass_fields__["feature_version"].metadata["bounds"]
    monkeypatch.setitem(bounds, "at most", 2)


def scores(run, head, relation):
    return {answer.entity: answer.score for answer in run.predict(head, relation)}


def test_a_later_feature_leaves_a_saved_runs_ranks_and_reaches_a_new_run(monkeypatch):
    saved = kgjax.load(SAVED)
    head, relation, _ = saved.dataset.train[0]
    question = saved.dataset.entities[head], saved.dataset.relations[relation]
    before = scores(saved, *question)
    shipped = scores(kgjax.instant(FACTS, adapt=False, text="off"), "p28", "lives_in")

    add_later_features(monkeypatch)
    assert scores(kgjax.load(SAVED), *question) == before
    new = kgjax.instant(FACTS, adapt=False, text="off")
    columns = ranking.columns_of(new.config)
    assert (columns.names[-1], columns.question[-1]) == ("later", "asked")
    assert scores(new, "p28", "lives_in") == pytest.approx(shipped, abs=1e-4)


def test_a_run_records_its_features_and_unknown_ones_are_refused(tmp_path):
    kgjax.instant(FACTS, adapt=False).update(add=[("a", "lives_in", "t0")], output=tmp_path / "run")
    fields = json.loads((tmp_path / "run" / "run.json").read_text())
    assert fields["features"] == features.listing(fields["config"]["feature_version"])
    changes = {
        "newer kgjax: --feature_version": {"config": fields["config"] | {"feature_version": 99}},
        "lists other features": {"features": fields["features"] | {"counts": "unheard_of"}},
    }
    for number, (message, change) in enumerate(changes.items()):
        folder = shutil.copytree(tmp_path / "run", tmp_path / str(number))
        (folder / "run.json").write_text(json.dumps(fields | change))
        with pytest.raises(RunError, match=message):
            kgjax.load(folder)
