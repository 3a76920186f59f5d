import json

import pytest

import kgjax
from kgjax.cli.main import main
from tests.curation.constraints import graphs


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        return main(line.split()), *capsys.readouterr()

    return call


def table(path, facts):
    path.write_text("\n".join(["head,relation,tail", *map(",".join, facts)]))


def test_rules_lists_both_kinds_with_their_records(tmp_path, run):
    table(tmp_path / "family.csv", graphs.family())
    code, out, _ = run("rules --dataset=family.csv --json")
    lines = {line["name"]: line for line in map(json.loads, out.splitlines())}
    assert code == 0
    assert lines["excludes: daughter, son"]["cases"] == 4
    assert (lines["father <= ^son"]["kind"], lines["father <= ^son"]["exceptions"]) == ("rule", 0)
    assert "which --top, --json and --output show" in run("rules --dataset=family.csv --top=2")[1]


@pytest.mark.parametrize("name", ["rules.toml", "shapes.ttl"])
def test_a_fresh_file_passes_its_graph_and_fails_a_broken_one(tmp_path, run, name):
    colorful = [(f"lamp{at}", "color", f"t{n}") for at in range(9) for n in range(1 + at % 3)]
    table(tmp_path / "clean.csv", graphs.lamps(0) + colorful)
    table(tmp_path / "new.csv", [*graphs.lamps(0), ("lamp7", "maker", "shop8")])
    assert run(f"rules --dataset=clean.csv --output={name}")[0] == 0
    assert run(f"audit --dataset=clean.csv --rules={name} --strict")[:2] == (0, "")
    code, out, _ = run(f"audit --dataset=new.csv --rules={name} --strict --json")
    assert code == 1
    assert "max_tails: maker" in {json.loads(line)["group"] for line in out.splitlines()}
    code, _, told = run(f"rules --dataset=clean.csv --output={name}")
    assert (code, "already exists" in told) == (2, True)


def test_strict_needs_rules(tmp_path, run):
    code, _, told = run("audit --dataset=facts.csv --strict")
    assert (code, "needs --rules" in told) == (2, True)


def test_edits_last_through_verdicts_and_a_new_file(tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[[constraint]]\nrelation = "father"\nmax_heads = 1\ndrop = true\n'
        '[[constraint]]\nrelation = "daughter"\nmax_tails = 0\n'
        '[[rule]]\nrelation = "son"\npath = ["^father"]\nmute = true\n'
    )
    run = kgjax.instant(graphs.family())
    run.with_rules(tmp_path / "mine.toml").with_verdicts([]).rules().write(tmp_path / "again.toml")
    ruled = run.with_rules(tmp_path / "again.toml")
    book = ruled.rules()
    assert "max_heads: father" not in {each.name for each in book.constraints}
    assert [rule.name for rule in book.rules if rule.muted] == ["son <= ^father"]
    assert (book.constraints[0].name, book.constraints[0].origin) == ("max_tails: daughter", "file")
