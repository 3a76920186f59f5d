import collections
import datetime

import numpy as np
import pytest

from kgjax.data import load_dataset
from kgjax.errors import QueryError
from kgjax.values import Estimator, ValueGraph
from kgjax.values.grouped import Groups
from kgjax.values.paths import Neighbourhoods, path_steps
from tests.helpers import needs_data
from tests.values.families import dataset_of, estimator_of, families


def days(text):
    return datetime.date.fromisoformat(text).toordinal()


def test_a_date_is_estimated_from_the_spouse_and_says_so():
    facts = families()
    born = facts.pop(("husband7", "born"))
    estimate = estimator_of(facts).estimate("husband7", "born")
    assert estimate.low < estimate.value < estimate.high and estimate.stated == ()
    assert abs(days(estimate.value) - days(born)) < 4 * 365 and estimate.spelling == estimate.value
    assert estimate.reasons[0].facts == (("wife7", "born", facts["wife7", "born"]),)
    assert "born is typically 1.8 years earlier" in str(estimate.reasons[0])
    assert str(estimate.reasons[0]).endswith("in 149 cases")


def test_a_number_follows_another_attribute_and_not_its_own_value():
    facts = families() | {("wife3", "height"): "190", ("wife3", "weight"): "50.0"}
    estimate = estimator_of(facts).estimate("wife3", "weight")
    assert estimate.value == pytest.approx(110, abs=4) and estimate.stated == ("50.0",)
    assert "its height is 190; weight rises with that" in str(estimate.reasons[0])


@pytest.mark.parametrize("attribute", ["born", "weight"])
def test_four_in_five_hidden_values_are_inside_their_intervals(attribute):
    facts = families(900)
    people = [f"{role}{n}" for n, role in enumerate(["wife", "husband", "child"] * 200)]
    known = ValueGraph.of(dataset_of(facts))
    values = known.attributes[attribute]
    truth = values.column.values[values.row_of(np.array([known.ids[name] for name in people]))]
    for name in people:
        del facts[name, attribute]
    _, low, high = estimator_of(facts).intervals(people, attribute)
    assert 0.74 < np.mean((low <= truth) & (truth <= high)) < 0.86


def test_values_are_found_among_the_facts_as_among_the_properties():
    facts = families(30)
    loaded = Estimator(ValueGraph.of(dataset_of(facts)))
    assert loaded.estimate("wife1", "weight") == estimator_of(facts).estimate("wife1", "weight")


def test_a_column_of_one_value_gives_that_value():
    facts = families(12) | {(f"wife{number}", "price"): "9.99" for number in range(12)}
    estimate = estimator_of(facts).estimate("child1", "price")
    assert (estimate.low, estimate.value, estimate.high) == (9.99, 9.99, 9.99)


def test_a_question_that_has_no_answer_says_why():
    estimator = estimator_of(families(12))
    with pytest.raises(QueryError, match="--attributes"):
        estimator.estimate("wife1", "city")
    with pytest.raises(QueryError, match="'nobody' is no entity"):
        estimator.estimate("nobody", "born")


def test_medians_without_a_row_are_those_of_numpy():
    rng = np.random.default_rng(0)
    keys, values = rng.integers(12, size=90), rng.integers(20, size=90).astype(float)
    others = [values[(keys == key) & (np.arange(90) != row)] for row, key in enumerate(keys)]
    found = Groups.of(keys, values).median_of_others(values)
    np.testing.assert_array_equal(found, list(map(np.median, others)))


def test_paths_reach_the_medians_that_listing_them_does():
    rng = np.random.default_rng(1)
    links = [(f"e{h}", f"r{r}", f"e{t}") for h, r, t in rng.integers([25, 2, 25], size=(120, 3))]
    sizes = [(f"e{number}", "size", f"{rng.random():.6f}") for number in range(18)]
    graph = ValueGraph.of(load_dataset(links + sizes))
    attribute, after = graph.attributes["size"], collections.defaultdict(list)
    value_of = dict(zip(attribute.heads.tolist(), attribute.column.values, strict=True))
    for start, step, end in zip(*graph.edges, strict=True):
        after[start, step].append(end)

    entities = np.unique(graph.links[:, 0])
    reached = Neighbourhoods(graph, attribute).reach(entities)
    assert (reached.middle >= 0).sum() > 100
    for asked, code, middle, row, support in zip(*reached, strict=True):
        start, steps = entities[asked], path_steps(graph, code)
        if not steps:
            assert attribute.heads[row] == start
            continue
        middles = after[start, steps[0]] if len(steps) == 2 else [start]
        ends = {
            node: sorted(
                value_of[e] for e in after[node, steps[-1]] if e != start and e in value_of
            )
            for node in middles
        }
        assert support == sum(map(len, ends.values()))
        group = ends[middle if len(steps) == 2 else start]
        assert attribute.column.values[row] in (
            group[(len(group) - 1) // 2],
            group[len(group) // 2],
        )


@needs_data("fb15k237_numbers")
def test_the_benchmark_has_its_published_size_and_its_dev_values_are_covered():
    dataset = load_dataset("fb15k237_numbers")
    known, dev = ValueGraph.of(dataset, ["train"]), ValueGraph.of(dataset, ["dev"])
    assert len(known.links) == 120_490 and sum(map(len, dataset.properties.given())) == 23_154
    asked = dev.attributes["people.person.date_of_birth"]
    value, low, high = Estimator(known).intervals(
        [dev.entities[e] for e in asked.heads], asked.name
    )
    truth = asked.column.values
    assert np.abs(value - truth).mean() < 13
    assert 0.75 < np.mean((low <= truth) & (truth <= high)) < 0.85
