"""Values under updates and verdicts, and in the corrected source."""

import csv
import sqlite3

import pytest

import kgjax
from kgjax.curation.verdicts.named_graph import NamedGraph
from kgjax.curation.verdicts.tails import spelled_as_in
from kgjax.data import Source
from kgjax.data.facts import Facts, Splits
from tests.curation.test_values import CASES, EX, LAMPS
from tests.helpers import ROOT

INTEGER = "^^<http://www.w3.org/2001/XMLSchema#integer>"
HEAVY = (f"{EX}lamp7", f"{EX}grams", "231000")


@pytest.fixture(scope="module")
def lamps():
    return kgjax.instant(LAMPS, adapt=False)


def weights(run, lamp):
    return run.predict(lamp, "grams")[0].stated


def fill_in(path, decide):
    with path.open(encoding="utf-8-sig") as file:
        rows = [row | decide(row) for row in csv.DictReader(file)]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize(
    ("kind", "own", "given", "spelled"),
    [
        ("number", f'"253"{INTEGER}', "253", f'"253"{INTEGER}'),
        ("number", f'"253"{INTEGER}', "7", f'"7"{INTEGER}'),
        ("number", "12,50", "12.5", "12,50"),
        ("number", "12,50", "3.5", "3,50"),
        ("number", "12.50", "3.125", "3.125"),
        ("number", "12.50", "many", "many"),
        ("date", "25/12/1996", "1997-03-04", "04/03/1997"),
        ("date", "1996-07-04 00:00:00.000", "1996-07-04", "1996-07-04 00:00:00.000"),
        ("date", "1996-07-04", "1952", "1952"),
        ("category", "r:3", "4", "r:4"),
        ("category", "3", "r:3", "3"),
        ("label", '"Wren"@en', "Owl", '"Owl"@en'),
    ],
)
def test_a_tail_is_written_as_its_column_is(kind, own, given, spelled):
    source = Source("", Splits(Facts.of([("a", "r", own)])), (), {}, (), kinds={"r": kind})
    assert spelled_as_in(NamedGraph.of(source), [("a", "r", given)]) == [("a", "r", spelled)]


def test_an_update_adds_and_removes_values(lamps):
    run = lamps.update(add=[(*HEAVY[:2], "232"), (f"{EX}new", HEAVY[1], "240")], remove=[HEAVY])
    assert (weights(run, "lamp7"), weights(run, "new")) == (
        [f'"232"{INTEGER}'],
        [f'"240"{INTEGER}'],
    )
    assert run.dataset.relations == lamps.dataset.relations and run.audit("grams") == []
    assert [fact.source["row"] for fact in run.audit("made")] == [13, 15]
    with pytest.warns(UserWarning, match="Values to remove that match nothing: 1"):
        run.update(remove=[HEAVY])
    with pytest.raises(kgjax.DataError, match="both have"):
        lamps.update(add=[HEAVY], reject=[HEAVY])


def test_a_saved_update_remembers_confirmed_and_rejected_values(lamps, tmp_path):
    impossible = (f"{EX}lamp5", f"{EX}made", "1997-02-30")
    lamps.update(add=[HEAVY], reject=[impossible], output=tmp_path / "run")
    with pytest.warns(UserWarning, match="Values of --graph that stay out"):
        run = kgjax.load(tmp_path / "run").update(graph=LAMPS)
    assert [fact.head for fact in run.audit() if fact.problem] == [f"{EX}lamp6", f"{EX}shop9"]


def test_another_graph_brings_its_own_values(lamps, tmp_path):
    (tmp_path / "next.ttl").write_text("\n" + LAMPS.read_text().replace("231000", "233"))
    run = lamps.update(graph=tmp_path / "next.ttl")
    assert weights(run, "lamp7") == [f'"233"{INTEGER}']
    assert run.audit(top=1)[0].source == {"file": "next.ttl", "row": 14}


def test_a_merge_carries_values_along(lamps):
    verdicts = [
        kgjax.Verdict(f"{EX}lamp7", "", f"{EX}spare", "accepted", "entity"),
        kgjax.Verdict(f"{EX}lamp1", "", f"{EX}lamp0", "accepted", "entity"),
    ]
    run = lamps.update(add=[(f"{EX}spare", f"{EX}maker", f"{EX}shop7")]).with_verdicts(verdicts)
    assert [(f.head, f.source["row"]) for f in run.audit("grams")] == [(f"{EX}spare", 17)]
    assert weights(run, "lamp1") == [f'"253"{INTEGER}']


def test_a_review_of_values_corrects_the_file(lamps, tmp_path):
    review = kgjax.write_results(lamps.audit(top=3), tmp_path / "review.csv")
    decisions = {
        f"{EX}lamp5": {"verdict": "replaced", "instead": "1997-02-28"},
        f"{EX}lamp6": {"verdict": "accepted"},
        f"{EX}lamp7": {"verdict": "replaced"},
    }
    fill_in(review, lambda row: decisions[row["head"]])
    assert lamps.audit(top=1, verdicts=review)[0].problem == "wrong_kind"
    kgjax.apply(LAMPS, review, tmp_path / "fixed.ttl")
    expected = LAMPS.read_text().replace("231000", "231").replace("1997-02-30", "1997-02-28")
    assert (tmp_path / "fixed.ttl").read_text() == expected
    assert kgjax.apply(tmp_path / "fixed.ttl", review).replaced == ()


@pytest.mark.parametrize("id_space", ["", "clerkID:"])
def test_a_category_is_judged_with_or_without_its_id_space(id_space, tmp_path):
    source = CASES / "orders.csv"
    verdicts = [
        kgjax.Verdict("1000", "clerkID", f"{id_space}3", "rejected", known=True),
        kgjax.Verdict("1000", "clerkID", f"{id_space}2", "accepted"),
    ]
    run = kgjax.instant(source, wide=True, adapt=False).with_verdicts(verdicts)
    assert run.predict("1000", "clerkID", "2")[0].known
    assert run.predict("1000", "clerkID", "3")[0].rejected
    run.apply(output=tmp_path / "fixed.csv")
    assert (tmp_path / "fixed.csv").read_text() == source.read_text().replace("1000,3", "1000,2")


def test_the_commands_correct_a_database_and_write_sql(command, tmp_path):
    shop = tmp_path / "shop.sqlite"
    rows = [(n, 1 + n % 2, 20 + n % 7, "UK" if n % 2 else "Peru") for n in range(1, 61)]
    with sqlite3.connect(shop) as database:
        database.executescript(
            "create table shops (id integer primary key); insert into shops values (1), (2);"
            "create table sales (id integer primary key, shop_id integer references shops,"
            " price real, country text);"
        )
        database.executemany("insert into sales values (?, ?, ?, ?)", rows)
        database.execute("update sales set price = 25000 where id = 5")
    review, by_hand = tmp_path / "review.csv", tmp_path / "by_hand.csv"
    command("audit", f"--dataset={shop}", "--noadapt", "--top=1", f"--output={review}")
    fill_in(review, lambda _: {"verdict": "replaced"})
    by_hand.write_text(
        "head,relation,tail,verdict,instead\nsales:1,sales.country,UK,replaced,Chile"
    )
    flags = (f"--dataset={shop}", f"--verdicts={review}", f"--verdicts={by_hand}")
    assert command("apply", *flags, f"--output={tmp_path}/changes.sql").returncode == 0
    database.executescript((tmp_path / "changes.sql").read_text())
    assert database.execute("select * from sales").fetchall() == [(1, 2, 21, "Chile"), *rows[1:]]
    database.close()


def test_a_nodes_properties_outlast_another_graph_until_a_node_file_changes_them(tmp_path):
    edges, nodes = (
        ROOT / "tests/release_3/sources" / n for n in ("values.csv", "values_nodes.csv")
    )
    run = kgjax.instant(edges, types=nodes, adapt=False).update(graph=edges)
    assert run.predict("lamp0", "price")[0].stated == ["31"]
    assert run.predict("lamp0", "color", "red")[0].known
    changed = tmp_path / "nodes.csv"
    changed.write_text(nodes.read_text().replace("0,31,2003-05-04,red", "0,35,2003-05-04,green"))
    run = run.update(types=changed)
    assert run.predict("lamp0", "price")[0].stated == ["35"]
    assert [run.predict("lamp0", "color", own)[0].known for own in ("red", "green")] == [
        False,
        True,
    ]
