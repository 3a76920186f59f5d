import pytest

from kgjax.data import Dataset, load_dataset
from kgjax.errors import DataError
from kgjax.model.task import Task
from kgjax.presets.make_config import make_config
from tests.helpers import needs_data


def rows(facts):
    return set(map(tuple, facts.tolist()))


@pytest.mark.parametrize(
    ("name", "train_on_dev", "kept", "discarded"),
    [
        pytest.param("amazon_beauty", False, 1151, 174, marks=needs_data("amazon_beauty")),
        pytest.param("amazon_cellphones", False, 746, 205, marks=needs_data("amazon_cellphones")),
        pytest.param("nell995", True, 2840, 1152, marks=needs_data("nell995")),
    ],
)
def test_the_papers_query_counts(name, train_on_dev, kept, discarded):
    test = Task(load_dataset(name), make_config(name, train_on_dev=train_on_dev)).split("test")
    assert (len(test.facts), len(test.discarded)) == (kept, discarded)


@pytest.mark.parametrize("train_on_dev", [False, True])
def test_nothing_learns_from_a_validation_fact(train_on_dev):
    task = Task(load_dataset("demo"), make_config(train_on_dev=train_on_dev))
    edges, asked = task.learned_edges, task.validation
    learned = set(zip(edges.source, edges.relation, edges.target, strict=True))
    assert len(asked.facts) > 100
    assert not rows(asked.facts) & (learned | rows(task.agent_queries))
    walked = set(zip(task.edges.source, task.edges.relation, task.edges.target, strict=True))
    assert [tuple(fact) in walked for fact in asked.facts] == list(asked.hidden >= 0)


def test_dev_figures_under_train_on_dev_come_from_held_out_facts():
    task = Task(load_dataset("demo"), make_config(train_on_dev=True, hold_out=False))
    assert rows(task.dataset.dev) <= rows(task.facts)
    assert rows(task.split("dev").facts) == rows(task.facts[task.held]) != set()


def test_a_graph_with_nothing_to_validate_on_is_refused():
    dataset = Dataset.from_triples([("a", "r", "b")], [], [("b", "r", "a")])
    with pytest.raises(DataError, match="nothing to validate on"):
        Task(dataset, make_config())
