"""Relations, candidates, labels, data frames and embeddings."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import kgjax
from kgjax.api.run import state_of
from tests.inference.towns import FIRMS


def test_relations_are_ranked_by_confidence(towns_run):
    first, *others = answers = towns_run.predict("Ada", tail="Oslo")
    assert (first.relation, first.entity, first.rank) == ("P551", "T8", 1) and first.paths
    assert first.confidence == towns_run.predict("Q8", "P551", "T8")[0].confidence
    assert others and all(other.confidence < 0.05 for other in others)
    assert [row["asked"] for row in answers.to_dicts()] == ["relation"] * len(answers)
    assert "P551" not in [answer.relation for answer in towns_run.predict("Q70", tail="T10")]
    assert towns_run.predict("Q70", tail="T10", include_known=True, top=1)[0].hidden
    assert [a.relation for a in towns_run.predict("Q8", tail="T8", candidates=["owns"])] == ["owns"]


def test_candidates_and_a_type_limit_the_answers(towns_run, towns_walk, tmp_path):
    (tmp_path / "names.txt").write_text("T1\n\n Acme \nOslo\n")
    answers = towns_run.predict("Q8", "P551", candidates=tmp_path / "names.txt")
    assert [(a.entity, a.rank) for a in answers] == [("T8", 1), ("T1", 2), ("F8", 3)]
    walked = towns_walk.predict("Q8", "P551", candidates=tmp_path / "names.txt")
    assert [(a.entity, a.rank) for a in walked] == [("T8", 1), ("F8", 2), ("T1", math.inf)]
    assert answers[0].confidence == towns_run.predict("Q8", "P551")[0].confidence
    firms = towns_run.predict("Q8", "P551", answer_type="firm", top=99)
    assert {answer.entity for answer in firms} == {f"F{number}" for number in range(FIRMS)}
    for bad, message in [
        ({"answer_type": "twon"}, "Closest matches: 'town'"),
        ({"candidates": ["Olso"]}, "Closest matches: 'Oslo'"),
        ({"candidates": []}, "names nothing"),
    ]:
        with pytest.raises(kgjax.QueryError, match=message):
            towns_run.predict("Q8", "P551", **bad)


def test_labels_are_asked_by_and_shown_and_json_keeps_the_ids(towns_run):
    answers = towns_run.predict("ada", "lives in", top=1)
    assert answers == towns_run.predict("Q8", "P551", top=1)
    assert str(answers[0].paths[0]) == "Ada -works for-> Acme -P159-> Oslo"
    [line] = answers.to_json()
    assert (line["head"], line["head_label"], line["answers"][0]["label"]) == ("Q8", "Ada", "Oslo")
    assert towns_run.predict("Q12", "P551")[0].entity == "T0"  # An id goes before a label.
    with pytest.raises(kgjax.QueryError, match="'Q10', 'Q9'"):
        towns_run.predict("Sam", "P551")


ROWS = [("Q8", "P551", None), (None, "P551", "T8"), ("Q8", None, "T8"), ("nobody", "P551", None)]
FRAME = pd.DataFrame(ROWS, columns=["head", "relation", "tail"])


@pytest.mark.parametrize(
    "queries",
    [
        FRAME,
        FRAME[["tail", "relation", "head"]].assign(note="x").astype("string"),
        FRAME.set_axis(["Subject", "Predicate", "Object"], axis=1),
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, columns=["who", "relation", "where"]),
        dict.fromkeys(ROWS),
        FRAME.to_dict("records"),
        FRAME.to_dict("list"),
    ],
)
def test_frames_and_dicts_are_questions(towns_run, queries):
    assert towns_run.predict_many(queries).to_dicts() == towns_run.predict_many(ROWS).to_dicts()


def test_columns_that_are_not_clear_are_refused(towns_run):
    with pytest.raises(kgjax.QueryError, match="not clear which"):
        towns_run.predict_many(pd.DataFrame([list("abcd")]))


def test_results_become_a_frame_with_their_questions(towns_run):
    results = towns_run.predict_many(ROWS, top=1)
    frame = results.to_pandas()
    assert frame["question"].tolist() == [0, 1, 2, 3]
    assert frame["asked"].tolist()[:3] == ["tail", "head", "relation"]
    assert frame.loc[0, ["head", "relation", "tail", "tail_label"]].tolist() == [
        "Q8",
        "P551",
        "T8",
        "Oslo",
    ]
    assert frame.loc[1, ["head", "tail"]].tolist() == [results[1][0].entity, "T8"]
    assert frame.loc[3, "head"] == "nobody" and "no entity" in frame.loc[3, "error"]
    assert pickle.loads(pickle.dumps(results)).to_dicts() == results.to_dicts()
    assert "confidence" in towns_run.suggest(min_confidence=1).to_pandas().columns


def test_polars_goes_in_and_out(towns_run):
    polars = pytest.importorskip("polars")
    results = towns_run.predict_many(polars.DataFrame(ROWS, list(FRAME.columns), orient="row"))
    assert results.to_polars().to_dicts() == towns_run.predict_many(ROWS).to_dicts()


def test_embeddings_are_read_by_name(demo_run, towns_run):
    scorer, dataset = state_of(demo_run).contents.weights.embeddings, demo_run.dataset
    [vector] = demo_run.embeddings("Brass_Crane").values()
    np.testing.assert_array_equal(vector, scorer.entities[dataset.entities.index("Brass_Crane")])
    assert tuple(demo_run.embeddings()) == dataset.entities
    vector = demo_run.embeddings(relations=True)["speaks"]
    np.testing.assert_array_equal(vector, scorer.relations[dataset.relations.index("speaks")])
    with pytest.raises(kgjax.QueryError, match="no embeddings"):
        towns_run.embeddings()
