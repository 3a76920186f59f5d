import json

import pytest

from kgjax.cli import predict
from tests.helpers import launch
from tests.inference.graphs import ESCAPE, NAMES


@pytest.fixture
def ask(command, walk_run):
    return lambda *flags: command("predict", f"--workdir={walk_run.workdir}", *flags)


def strict(line):
    return json.loads(line, parse_constant=pytest.fail)


def test_json_has_the_documented_fields(ask):
    result = strict(ask("--head=PAD", "--relation=likes", "--tail=leaf", "--json").stdout)
    steps = [("r", False, "hub"), ("r_inv", False, "town"), ("likes", True, "leaf")]
    [answer] = result.pop("answers")
    assert result == {"head": "PAD", "relation": "likes", "tail": "leaf"}
    fields = {"entity", "score", "rank", "known", "hidden", "paths", "confidence", "relation"}
    assert set(answer) == fields | {"rejected", "text_reasons", "against"}
    assert answer["paths"] == [
        {
            "probability": pytest.approx(1 / 135),
            "share": pytest.approx(1),
            "precision": 0,
            "cases": 3,
            "steps": [{"relation": r, "inverse": i, "entity": e} for r, i, e in steps],
        }
    ]


def test_text_shows_each_path_after_its_record(ask):
    lines = ask("--head=PAD", "--relation=likes", "--tail=leaf").stdout.splitlines()
    assert lines[0] == "PAD -likes-> leaf"
    path = "PAD -r-> hub -r_inv-> town <-likes- leaf"
    assert lines[-1].strip() == f"right in 0 of 3 cases: {path}"
    heads = ask("--tail=town", "--relation=likes", "--top=2", "--max_paths=0").stdout.splitlines()
    assert (heads[0], len(heads)) == ("? -likes-> town", 3)


def test_an_unreached_fact_and_a_hidden_edge_are_pointed_out(ask):
    fact = ["--head=leaf", "--relation=likes", "--tail=town"]
    text = ask(*fact).stdout
    assert "not ranked, known" in text and "No path reached" in text and "was hidden" in text
    [answer] = strict(ask(*fact, "--json").stdout)["answers"]
    assert (answer["score"], answer["rank"], answer["paths"]) == (None, None, [])


def test_an_embedding_model_says_that_it_has_no_paths(command, refused, embedding_run):
    question = ["predict", f"--workdir={embedding_run.workdir}", "--head=nan", "--relation=r"]
    assert "has no paths" in command(*question).stdout
    assert "--paths_only needs" in refused(*question, "--paths_only")
    assert "Closest matches: 'town'" in refused(*question, "--tail=Town")


def test_names_come_back_whole_and_harmless(ask):
    question = ["--tail=hub", "--relation=r", "--include_known", "--top=99"]
    text, as_json = ask(*question).stdout, ask(*question, "--json").stdout
    assert all(f"  {name}  (" in text for name in [*NAMES, "\\x1b[2Jwipe\\x9b"])
    assert {*NAMES, ESCAPE} <= {answer["entity"] for answer in strict(as_json)["answers"]}
    assert not {"\x1b", "\x9b"} & set(text + as_json)


@pytest.mark.slow
def test_names_work_in_an_ascii_locale(walk_run):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    question = ["--head=北京", "--relation=r", "--tail=São Paulo"]
    result = launch("predict", f"--workdir={walk_run.workdir}", *question, env=plain)
    assert (result.returncode, result.stderr) == (0, "")
    assert "北京 -r-> hub <-r- São Paulo" in result.stdout


def test_a_bad_line_costs_no_other_its_answer(ask, tmp_path, monkeypatch):
    monkeypatch.setattr(predict, "_LINES_PER_BATCH", 2)
    lines = [
        "nan\tlikes",
        "twon\tr",
        "lonely",
        "",
        "a\tb\tc\td",
        "\tr\thub",
        "7\tr\thub",
        "nan\tlikes",
    ]
    (tmp_path / "q.tsv").write_text("\n".join(lines))
    result = ask(f"--queries={tmp_path}/q.tsv", "--json")
    objects = [strict(line) for line in result.stdout.splitlines()]
    assert result.returncode == 2
    assert [item["line"] for item in objects] == [1, 2, 3, 5, 6, 7, 8]
    assert [item["line"] for item in objects if set(item) == {"error", "line"}] == [2, 3, 5]
    assert [item["head"] for item in objects if item.get("answers")] == ["nan", None, "7", "nan"]
    assert "line 2: There is no entity 'twon'. Closest matches: 'town'" in result.stderr
    assert result.stderr.endswith("3 of 7 queries could not be answered.\n")
    assert ask(f"--queries={tmp_path}/q.tsv").stdout.count("nan -likes-> ?") == 2


def test_a_good_file_exits_0(ask, tmp_path):
    (tmp_path / "q.csv").write_text("head,relation\n" + "nan,likes\n" * 300)
    result = ask(f"--queries={tmp_path}/q.csv", "--json")
    assert (result.returncode, result.stderr, result.stdout.count("\n")) == (0, "", 300)
