"""The owner's whole job: from a file, through a spreadsheet, to the corrected file."""

import csv
import json
import subprocess
import sys

import openpyxl
import pytest

import kgjax
from kgjax import Verdict

WRONG, RIGHT, TWIN = ("007", "lives_in", "town0"), ("007", "lives_in", "town3"), "p1 again"


def rows():
    for number in range(60):
        person = "007" if number == 7 else f"p{number}"
        yield person, "works_at", f"shop{number % 4}"
        yield WRONG if number == 7 else (person, "lives_in", f"town{number % 4}")
    yield from ((f"shop{number}", "based_in", f"town{number}") for number in range(4))
    yield TWIN, "works_at", "shop1"
    yield "shop2", "employs", "p3"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "facts.csv"
    lines = ["head,relation,tail,checked", *(f"{','.join(row)},2020" for row in rows())]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture(scope="module")
def run(source):
    return kgjax.instant(source, adapt=False)


def names(fact):
    return fact.head, fact.relation, fact.tail


def fill_in(path, verdicts):
    """As Excel would save it: with semicolons, and with no leading zeros."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert {row["verdict"] for row in table} == {""}
    for row in table:
        row["verdict"] = verdicts.get((row["head"], row["relation"], row["tail"]), "")
        row["head"] = row["head"].lstrip("0")
    with path.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, table[0], delimiter=";")
        writer.writeheader()
        writer.writerows(table)
    return table


def test_from_an_audit_to_the_corrected_file_and_to_next_weeks_audit(command, source, tmp_path):
    review, fixed = tmp_path / "review.csv", tmp_path / "fixed.csv"
    command("audit", f"--dataset={source}", "--noadapt", "--top=3", f"--output={review}")
    first, *others = fill_in(review, {WRONG: "replaced"})
    assert (first["assessment"], first["file"], first["row"]) == ("contradicted", "facts.csv", "17")

    result = command("apply", f"--dataset={source}", f"--verdicts={review}", f"--output={fixed}")
    assert "Replaced: 1" in result.stdout and "'007', which had become '7'" in result.stdout
    assert fixed.read_text() == source.read_text().replace(",".join(WRONG), ",".join(RIGHT))

    flags = f"--dataset={fixed}", "--noadapt", f"--verdicts={review}", "--top=5", "--json"
    result = command("audit", *flags)
    assert "2 carried out" in result.stderr
    seen = {(row["head"].replace("7", "007"), row["relation"], row["tail"]) for row in others}
    lines = list(map(json.loads, result.stdout.splitlines()))
    listed = [(line["head"], line["relation"], line["tail"]) for line in lines]
    assert [line["new"] for line in lines] == [fact not in seen for fact in listed]
    assert {line["new"] for line in lines} == {True, False}
    assert lines[0]["source"]["file"] == "fixed.csv"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_export_with_a_verdict_in_it_is_never_written_over(run, tmp_path, suffix):
    path, facts = tmp_path / f"review{suffix}", run.audit(top=2)
    kgjax.write_results(facts, kgjax.write_results(facts, path))
    if suffix == ".csv":
        path.write_bytes(path.read_bytes().replace(b",,contradicted", b",rejected,contradicted", 1))
    else:
        book = openpyxl.load_workbook(path)
        book.active["E2"] = "rejected"
        book.save(path)
    with pytest.raises(kgjax.RunError, match="holds verdicts"):
        kgjax.write_results(facts, path)
    assert run.apply(path).removed == (WRONG,)


def test_a_confirmed_fact_is_never_audited_again(run, tmp_path):
    assert names(run.audit(top=1)[0]) == WRONG
    run.update(add=[WRONG], output=tmp_path / "run")
    later = kgjax.load(tmp_path / "run").update(add=[("p0", "works_at", "shop1")])
    for facts in (run.audit(top=1000, verdicts=Verdict(*WRONG, "accepted")), later.audit(top=1000)):
        assert WRONG not in map(names, facts) and len(facts) >= len(list(rows())) - 1
    assert ("p0", "works_at", "shop1") in map(names, later.audit(top=1000))


def test_a_stale_verdict_brings_nothing_back(run, tmp_path):
    stale = Verdict("deleted", "works_at", "shop1", "accepted")
    assert run.with_verdicts(stale).dataset.entities == run.dataset.entities
    applied = run.apply(stale, tmp_path / "same.csv")
    assert "Stale" in applied.not_done[0] and "deleted" not in applied.output.read_text()


def test_merges_leave_aliases_and_give_the_graph_that_apply_writes(run, tmp_path):
    verdicts = [
        Verdict(TWIN, "", "p1", "accepted", "entity"),
        Verdict("employs", "", "works_at", "accepted", "inverse"),
    ]
    merged = run.with_verdicts(verdicts)
    assert TWIN not in merged.dataset.entities
    assert merged.predict(TWIN, "works_at") == merged.predict("p1", "works_at")
    assert merged.predict("shop2", "employs") == merged.predict(None, "works_at", "shop2")
    assert merged.predict("shop2", "employs", "p3")[0].known
    merged.apply(output=tmp_path / "source.csv")
    kgjax.apply(merged.dataset, output=tmp_path / "run.tsv")
    written = (kgjax.data.read_source(tmp_path / name) for name in ("source.csv", "run.tsv"))
    assert set(next(written).facts()) == set(next(written).facts())
    assert merged.with_verdicts([]).dataset is run.dataset


def test_no_input_is_written_over(refused, source, tmp_path):
    (review := tmp_path / "review.csv").write_text("head,relation,tail,verdict\n")
    for output in (source, review):
        flags = f"--dataset={source}", f"--verdicts={review}", f"--output={output}"
        assert "is the same as" in refused("apply", *flags)
    assert "is the same as" in refused("audit", *flags)
    assert "is not a file" in refused("apply", f"--dataset={source}", "--verdicts=missing.csv")


def test_apply_imports_no_model(source):
    program = (
        f"import sys; from kgjax.cli.main import main; main(['apply', '--dataset={source}']); "
        "sys.exit(bool({'jax', 'numba', 'kgjax.model.model'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0
