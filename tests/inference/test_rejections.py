import pytest

import kgjax

FACTS = [
    fact
    for n in range(12)
    for fact in [
        (f"worker{n}", "works_for", f"firm{n % 3}"),
        (f"firm{n % 3}", "based_in", f"town{n % 3}"),
        (f"worker{n}", "lives_in", f"town{n % 3}"),
    ]
]
GUESS = ("worker0", "lives_in", "town0")


@pytest.fixture(scope="module")
def run():
    return kgjax.instant([fact for fact in FACTS if fact != GUESS])


def offers(run, fact):
    head, relation, tail = fact
    return [
        fact in [(own.head, own.relation, own.tail) for own in run.suggest()],
        tail in [own.entity for own in run.predict(head, relation, include_known=True)],
        head in [own.entity for own in run.predict(None, relation, tail, include_known=True)],
        relation in [own.relation for own in run.predict(head, None, tail, include_known=True)],
    ]


def test_a_rejection_lasts_until_the_fact_is_added(run, tmp_path):
    assert all(offers(run, GUESS)) and not run.predict(*GUESS)[0].rejected
    run.update(reject=[GUESS]).update(add=[("a", "works_for", "firm1")], output=tmp_path / "run")
    later = kgjax.load(tmp_path / "run")
    assert not any(offers(later, GUESS))
    for [answer] in (later.predict(*GUESS), later.predict(*GUESS[:2], candidates=GUESS[2:])):
        assert answer.rejected and answer.confidence == 0 and answer.to_json()["rejected"]
    [answer] = later.update(add=[GUESS]).predict(*GUESS)
    assert answer.known and not answer.rejected


def test_a_rejected_fact_leaves_the_graph_and_another_graph_does_not_bring_it_back(run):
    fact = ("worker1", "lives_in", "town1")
    later = run.update(reject=[fact])
    assert "Facts rejected: 1; of those, in the graph: 1." in later.dataset.summary.notes
    with pytest.warns(UserWarning, match="stay out, since they were rejected: 1"):
        replaced = later.update(graph=FACTS)
    assert not any(offers(later, fact) + offers(replaced, fact))
    assert all(offers(run.update(remove=[fact]), fact))


def test_a_rejection_outlasts_its_entity(run):
    job = [("worker0", "works_for", "firm0")]
    assert run.update(reject=[GUESS]).update(remove=job).update(add=job).predict(*GUESS)[0].rejected


def test_a_files_false_rows_are_rejections(tmp_path):
    rows = [f"{','.join(fact)},{int(fact != GUESS)}\n" for fact in FACTS]
    (tmp_path / "facts.csv").write_text("head,relation,tail,label\n" + "".join(rows))
    assert not any(offers(kgjax.instant(tmp_path / "facts.csv"), GUESS))


def test_mistaken_rejections_are_named(run):
    with pytest.raises(kgjax.DataError, match="--add and --reject both have worker0"):
        run.update(add=[GUESS], reject=[GUESS])
    with pytest.warns(UserWarning, match="a name that the graph lacks.*wroker0"):
        assert "wroker0" not in run.update(reject=[("wroker0", *GUESS[1:])]).dataset.entities
