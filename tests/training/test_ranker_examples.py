"""An embedding that has learned a fact has no part in that fact's example."""

import numpy as np

import kgjax
from kgjax.api.run import state_of
from kgjax.model.model import Model
from kgjax.model.opinions import EmbeddingOpinion
from kgjax.model.ranking import Ranking
from kgjax.progress import Progress
from kgjax.ranker.features import Columns
from kgjax.ranker.perceptron import widened
from kgjax.training import ranker_examples


def test_an_answer_that_only_the_embedding_proposes_is_an_example_only_if_it_was_not_learned(
    monkeypatch,
):
    # Nothing but the fact itself links a head to its tail, so the counts cannot propose that.
    facts = [(f"a{n}", "likes", f"b{n}") for n in range(40)]
    facts += [(f"{side}{n}", "has", f"{side}_thing{n}") for side in "ab" for n in range(40)]
    dev, test = facts[:4], facts[4:8]
    run = kgjax.instant(kgjax.Dataset.from_triples(facts[8:], dev, test), adapt=False, text="off")
    model = state_of(run).measuring.model
    task, columns = model.task, Columns(1, ["counts", "embedding"])
    params = widened(model.weights.ranker, len(columns.names))
    likes = np.concatenate([task.dev_facts, task.facts[task.facts[:, 1] == task.dev_facts[0, 1]]])

    def rank_with_a_perfect_embedding(self, view, query, *_):
        scores = np.zeros(task.num_entities, np.float32)
        scores[likes[(likes[:, ::2] == query[0]).any(1), ::2]] = 9
        opinions = {"embedding": EmbeddingOpinion(scores, view.answers(*query[:2]))}
        return Ranking(self.task.counts, params, columns, view, query, opinions)

    monkeypatch.setattr(Model, "_rank", rank_with_a_perfect_embedding)
    monkeypatch.setattr(Model, "columns", columns)
    asked = ranker_examples._ask(model, likes[:4], likes[4:10], Progress())
    assert [example is not None for example, _ in asked] == ([True] * 4 + [False] * 6) * 2
