import numpy as np
import pytest

from kgjax.curation.constraints import NO_CONSTRAINT, Constraints
from kgjax.curation.constraints.record import Record, independent_cases, is_constraint
from tests.curation.constraints import graphs
from tests.curation.constraints.graphs import EXAMPLE, confirming, ids, load


def learned(facts, **options):
    return Constraints.of(load(facts, **options))


def names(constraints):
    return {each.name for each in constraints.all}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [(200, 1, 1000), (300, 8, 900), (40, 5, 1500), (900, 40, 700)])
def test_a_random_graph_gives_no_constraint(seed, shape):
    assert names(learned(graphs.noise(seed, *shape))) == set()


@pytest.mark.parametrize(
    "facts", [graphs.family(), graphs.lamps(0), graphs.routes(0), graphs.hierarchy()]
)
def test_a_clean_graph_has_constraints_and_no_violation(facts):
    found = learned(facts)
    assert found.all
    assert found.violations(least=0) == []


@pytest.mark.parametrize(
    "facts", [graphs.family(), graphs.lamps(), graphs.routes(), graphs.hierarchy()]
)
def test_a_learned_record_is_what_the_check_counts(facts):
    found = learned(facts)
    for each in found.all:
        counted = each.requirement.count(found.graph)
        assert (counted.cases, counted.exceptions) == (each.record.cases, each.record.exceptions)


def test_a_stated_daughter_is_no_son():
    dataset = load(graphs.family())
    found, [fact] = Constraints.of(dataset), ids(dataset, ("kid0_0", "son", "dad0"))
    assert "inverse: father, son" not in names(found)
    broken = found.broken_by(fact[None])
    assert broken.ceiling[0] < 0.1
    assert found.objection(fact, broken.constraint[0]).facts == (("kid0_0", "daughter", "dad0"),)


def test_without_daughters_the_two_relations_are_inverses():
    assert "inverse: father, son" in names(learned(graphs.family(daughters=0)))


def test_a_fact_that_was_left_out_breaks_nothing():
    facts = graphs.family()
    facts.remove(lacking := ("kid9_1", "son", "dad9"))
    dataset = load(facts)
    broken = Constraints.of(dataset).broken_by(ids(dataset, lacking, ("kid8_1", "son", "dad8")))
    assert broken.constraint.tolist() == [NO_CONSTRAINT] * 2
    assert broken.ceiling.tolist() == [1, 1]


@pytest.mark.parametrize("typed", [True, False])
def test_reversed_facts_are_of_the_wrong_kind(tmp_path, typed):
    source = graphs.lamps_turtle(tmp_path / "lamps.ttl") if typed else graphs.lamps()
    found, prefix = learned(source).violations(), EXAMPLE * typed
    swapped = [tuple(prefix + name for name in (f"shop{n}", "maker", f"lamp{n}")) for n in range(5)]
    assert sorted(each.fact for each in found) == swapped
    for each in found:
        assert (each.problem, each.instead) == ("wrong_kind", each.fact[::-1])
        assert each.chance_wrong > 0.8
        assert EXAMPLE not in each.reason.reason


def test_a_one_way_route_is_wrong_or_lacks_its_return():
    facts = graphs.routes()
    found = learned(facts).violations()
    assert sorted(each.fact for each in found) == sorted(facts[:2])
    for each in found:
        assert (each.group, each.missing) == ("symmetric: route", each.fact[::-1])
        assert 0 < each.chance_wrong < each.chance_mistake / 2


def test_a_second_value_is_one_conflict_that_a_verdict_moves():
    facts = graphs.lamps(0)
    first = next(fact for fact in facts if fact[:2] == ("lamp30", "color"))
    second = next(("lamp30", "color", f[2]) for f in facts if f[1] == "color" and f[2] != first[2])
    dataset = load([*facts, second])
    [found] = Constraints.of(dataset).violations()
    assert {found.fact, *found.rivals} == {first, second}
    assert found.reason.facts == found.rivals
    assert found.chance_wrong <= found.chance_mistake
    [other] = Constraints.of(confirming(dataset, found.fact)).violations()
    assert other.fact == found.rivals[0]
    assert Constraints.of(confirming(dataset, first, second)).violations(least=0) == []


def test_exceptions_that_are_common_and_repeated_are_no_errors():
    colorful = [(f"lamp{at}", "color", f"tint{n}") for at in range(9) for n in range(1 + at % 3)]
    found = learned(graphs.lamps(0) + colorful)
    assert "max_tails: color" in names(found)
    assert found.violations() == []


def test_cycles_against_a_plain_search():
    facts = graphs.hierarchy()
    dataset = load(facts)
    found = Constraints.of(dataset)
    assert "acyclic: within" in names(found)
    above = {"part0": {"part0"}}
    for inner, _, outer in facts:
        above[inner] = above.get(inner, {inner}) | above[outer]
    pairs = np.random.default_rng(0).integers(400, size=(300, 2))
    new = [(f"part{head}", "within", f"part{tail}") for head, tail in pairs]
    [acyclic] = [each.requirement for each in found.all if each.kind == "acyclic"]
    heads, _, tails = ids(dataset, *new).T
    closes = acyclic.breaks(found.graph, acyclic.steps[0], heads, tails)
    assert closes.tolist() == [head in above[tail] for head, _, tail in new]
    assert 10 < closes.sum() < 290


def test_cases_in_few_groups_are_less_evidence():
    spread, bunched = (independent_cases(np.arange(36) // size) for size in (1, 36))
    assert is_constraint(Record(36, 0, 18, spread), tried=10)
    assert not is_constraint(Record(36, 0, 18, bunched), tried=10)
    assert Record(36, 0, 18, spread).ceiling < Record(36, 0, 18, bunched).ceiling


def test_more_exceptions_raise_the_ceiling():
    ceilings = [Record(1000, exceptions, 500, 1000).ceiling for exceptions in (0, 5, 40)]
    assert ceilings == sorted(ceilings)
    assert ceilings[-1] == pytest.approx(40 / 500, rel=0.3)
