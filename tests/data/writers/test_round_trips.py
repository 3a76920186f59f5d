"""Reading what was written gives exactly the graph that the changes describe."""

import random

import pytest

from kgjax.data import load_dataset
from kgjax.data.writers import Changes, corrected_facts, write_corrected
from tests.data.writers import sources
from tests.data.writers.sources import bytes_of, facts_in, random_changes, random_facts, saved

SEEDS = [range(1), pytest.param(range(1, 15), marks=pytest.mark.slow)]
CONVERSIONS = [".csv", ".tsv", ".jsonl", ".parquet", ".nt", ".ttl", ".graphml", ".csv.gz"]


@pytest.mark.parametrize("name", sources.SOURCES)
def test_no_changes_give_the_source_back(name, save, tmp_path):
    source = saved(save, name, sources.SOURCES[name](random_facts(random.Random(0))))
    applied = write_corrected(source, Changes(), tmp_path / "out" / name)
    assert bytes_of(applied.output) == bytes_of(source)


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("name", sources.SOURCES)
def test_the_own_format_holds_the_corrected_graph(name, seeds, save, tmp_path):
    for seed in seeds:
        rng = random.Random(f"{name} {seed}")
        facts = random_facts(rng)
        source = saved(save, f"{seed}/{name}", sources.SOURCES[name](facts))
        changes, before = random_changes(rng, facts), bytes_of(source)
        applied = write_corrected(source, changes, tmp_path / f"out{seed}" / name)
        assert applied.not_done == ()
        assert facts_in(applied.output) == set(corrected_facts(facts, changes)), seed
        assert bytes_of(source) == before


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("name", sources.UNDIRECTED)
def test_an_undirected_edge_changes_both_ways_and_is_not_doubled(name, seeds, save, tmp_path):
    for seed in seeds:
        rng = random.Random(f"{name} {seed}")
        edges = list({min(fact, fact[::-1]): None for fact in random_facts(rng)})
        source = saved(save, f"{seed}/{name}", sources.UNDIRECTED[name](edges))
        changes = random_changes(rng, edges)
        both = Changes(
            added=(
                *changes.added,
                *(f[::-1] for f in (*changes.added, *changes.replaced.values())),
            ),
            removed=(*changes.removed, *(f[::-1] for f in (*changes.removed, *changes.replaced))),
            replaced=changes.replaced,
            merged_entities=changes.merged_entities,
            merged_relations=changes.merged_relations,
        )
        output = write_corrected(source, changes, tmp_path / f"out{seed}" / name).output
        assert facts_in(output) == set(corrected_facts(facts_in(source), both)), seed
        assert load_dataset(output).summary.duplicates == 0


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("name", ["wide.csv", "lists.csv", "wide.xlsx"])
def test_a_wide_table_holds_the_corrected_graph(name, seeds, save, tmp_path):
    for seed in seeds:
        rng, most = random.Random(f"{name} {seed}"), 3 if name == "lists.csv" else 1
        people = sources.PEOPLE[:-1]
        rows = [
            [person, *("|".join(rng.sample(people, rng.randint(0, most))) for _ in range(3))]
            for person in people
        ]
        header = ["person", *sources.RELATIONS]
        is_text = name.endswith(".csv")
        content = (
            sources.delimited(rows, header) if is_text else sources.make.workbook(a=[header, *rows])
        )
        flags = {"wide": True, "list_separator": "|" if most > 1 else "none"}
        flags |= {"delimiter": "comma"} if is_text else {}
        source = save(content, f"{seed}/{name}")
        facts = facts_in(source, **flags)
        changes = random_changes(rng, facts, new_relations=())
        applied = write_corrected(source, changes, tmp_path / f"out{seed}" / name, **flags)
        assert applied.not_done == ()
        assert facts_in(applied.output, **flags) == set(corrected_facts(facts, changes)), seed


@pytest.mark.parametrize("suffix", CONVERSIONS)
@pytest.mark.parametrize("is_dataset", [False, True])
def test_a_conversion_holds_the_corrected_graph(suffix, is_dataset, save, tmp_path):
    rng = random.Random(suffix)
    facts = random_facts(rng)
    source = save(sources.SOURCES["wrapped.json"](facts), "a.json")
    changes = random_changes(rng, facts)
    given = load_dataset(source) if is_dataset else source
    applied = write_corrected(given, changes, tmp_path / f"out{suffix}")
    assert facts_in(applied.output) == set(corrected_facts(facts, changes))


@pytest.mark.parametrize("seed", range(10))
def test_the_summary_leads_from_the_merged_source_to_the_result(seed, save):
    rng = random.Random(seed)
    facts = random_facts(rng)
    changes = random_changes(rng, facts)
    applied = write_corrected(save(sources.delimited(facts), "a.csv"), changes)
    before, after = set(changes.all_renamed(facts)), set(corrected_facts(facts, changes))
    assert {*applied.added, *(new for _, new in applied.replaced)} == after - before
    assert {*applied.removed, *(old for old, _ in applied.replaced)} == before - after
    assert applied.output is None
