"""Release 3 wrote these folders, their answers and the file of verdicts. Never rewrite them.

In this folder, `kgjax train --flagfile=NAME.flags --workdir=NAME` made each of these:

| run | is |
|---|---|
| `instant`, `trained` | the instant and the default model of one graph, whose text both read |
| `sparse`, `dense` | counted with rules of up to 5 steps, and of up to 3 |
| `threshold` | fitted and evaluated at 5 steps; it answers at 3, once dev and test join its graph |
| `values` | of a graph with numbers and dates as tails, and with node properties |
| `literals` | of RDF with typed literals |
| `timed` | of a table with a column of times |

The command of `trained` was killed twice before it finished. `update` made `instant_updated` and
`trained_updated` with the files `added`, `removed` and `rejected` of `sources/`. Without the facts
of `threshold_removed.csv`, `threshold_updated` answers at 5 steps again.

Ranks, scores and fields are held to. Confidences, reasons and the records of rules may improve.
"""

import json
import shutil
from pathlib import Path

import pytest

import kgjax
from tests.helpers import read_log, snapshot
from tests.later import become_later
from tests.releases import interface, routes
from tests.releases.answers import assert_matches
from tests.server.servers import in_thread

HERE = Path(__file__).parent
FINISHED = ["instant", "trained", "sparse", "dense", "threshold", "values", "literals", "timed"]
UPDATED = ["instant_updated", "trained_updated", "threshold_updated"]


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text())


def assert_same_answers(run, cases):
    for case in cases:
        answers = [answer.to_json() for answer in run.predict(**case["question"])]
        if "relation" not in case["question"]:  # Relations come in the order of their confidence.
            answers.sort(key=lambda answer: answer["relation"])
        assert_matches(answers, case["answers"])
        assert all(0 <= answer["confidence"] <= 1 for answer in answers)


def named_facts(dataset, facts):
    entities, relations = dataset.entities, dataset.relations
    return sorted([entities[head], relations[link], entities[tail]] for head, link, tail in facts)


@pytest.mark.parametrize("name", FINISHED + UPDATED)
def test_a_folder_gives_the_answers_and_metrics_that_it_gave(name):
    before, expected = snapshot(HERE / name), recorded(name)
    run = kgjax.load(HERE / name)
    assert_same_answers(run, expected["questions"])
    for split, metrics in expected["metrics"].items():
        assert_matches(run.evaluate(split).to_json(), metrics)
    assert snapshot(HERE / name) == before


@pytest.mark.parametrize("name", ["instant_updated", "trained", "values"])
def test_a_folder_still_suggests_and_audits(name):
    run = kgjax.load(HERE / name)
    relation = "maker" if name == "values" else "works_at"
    for facts in (run.suggest(relation, top=3), run.audit(relation, top=3)):
        assert [0 <= fact.confidence <= 1 for fact in facts] == [True] * 3


@pytest.mark.parametrize("name", ["instant_updated", "values", "literals", "timed"])
def test_a_saved_dataset_opens_whole(name):
    dataset, expected = kgjax.load(HERE / name).dataset, recorded(name)["dataset"]
    assert dataset.fingerprint() == expected["fingerprint"]
    assert dict(dataset.labels) == expected["labels"]
    assert dict(dataset.descriptions) == expected["descriptions"]
    assert dataset.stated_types() == expected["stated_types"]
    assert named_facts(dataset, dataset.rejected) == expected["rejected"]


@pytest.mark.parametrize("name", ["instant", "trained"])
def test_the_same_update_gives_the_same_answers(name, tmp_path):
    files = {"add": "added.csv", "remove": "removed.csv", "reject": "rejected.csv"}
    changes = {option: HERE / "sources" / file for option, file in files.items()}
    kgjax.load(HERE / name).update(**changes, output=tmp_path / "again")
    assert_same_answers(kgjax.load(tmp_path / "again"), recorded(f"{name}_updated")["questions"])


@pytest.fixture
def resume(command, tmp_path, monkeypatch):
    """Runs the command that made a folder, on a copy."""
    monkeypatch.chdir(HERE)

    def run(name, flags, *more):
        folder = shutil.copytree(HERE / name, tmp_path / name)
        result = command("train", f"--flagfile={flags}.flags", f"--workdir={folder}", *more)
        assert result.returncode == 0, result.stderr
        return folder

    return run


@pytest.mark.parametrize("name", FINISHED)
def test_the_command_of_a_finished_run_changes_no_file(resume, monkeypatch, name):
    become_later(monkeypatch)
    folder = resume(name, name)
    for path, content in snapshot(HERE / name).items():
        assert (folder / path.relative_to(HERE / name)).read_bytes() == content
    assert_same_answers(kgjax.load(folder), recorded(name)["questions"][:2])


@pytest.mark.parametrize(
    "name", [pytest.param("killed_in_agent", marks=pytest.mark.slow), "killed_in_ranker"]
)
def test_the_command_of_a_killed_run_finishes_it_under_later_defaults(resume, monkeypatch, name):
    become_later(monkeypatch)
    folder = resume(name, "trained")
    log, unbroken_log = (
        [line for line in read_log(path) if line["stage"] != "ranker"]
        for path in (folder, HERE / "trained")
    )
    figures = ("stage", "epoch", "step", "loss")
    assert_matches(log, [{key: line[key] for key in figures} for line in unbroken_log])
    run, unbroken = kgjax.load(folder), kgjax.load(HERE / "trained")
    assert run.config == unbroken.config
    assert run.dataset.fingerprint() == unbroken.dataset.fingerprint()
    assert run.evaluate().mrr > recorded("trained")["metrics"]["test"]["mrr"] - 0.05


@pytest.mark.slow
def test_the_command_of_a_finished_run_extends_it(resume):
    log = read_log(resume("trained", "trained", "--epochs=3"))
    assert [line["stage"] for line in log][:6] == ["pretrain"] * 2 + ["agent"] * 3 + ["ranker"]
    assert log[:4] == read_log(HERE / "trained")[:4]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Of a server on `instant`, with a copy of the verdicts that release 3's server kept."""
    verdicts = shutil.copy(HERE / "verdicts.sqlite", tmp_path_factory.mktemp("verdicts"))
    with in_thread(kgjax.load(HERE / "instant"), Path(verdicts)) as client:
        yield client


def test_the_file_of_verdicts_opens_whole_and_is_in_effect(client):
    expected = recorded("server")
    assert_matches(client.read("verdicts")["verdicts"], expected["verdicts"])
    for name, text in expected["downloads"].items():
        assert client.get(f"/api/verdicts/{name}").text == text
    for case in expected["questions"]:
        assert_matches(client.read("predict", **case["question"])["answers"], case["answers"])


def test_every_route_takes_the_parameters_that_it_took(client):
    assert routes.broken_routes(recorded("server")["routes"], routes.parameters(client)) == []


def test_every_field_of_a_reply_is_still_there(client):
    assert interface.lost(recorded("server")["replies"], routes.replies(client)) == []


def test_a_lost_route_or_parameter_and_a_new_demand_are_found():
    old = {route: {"a": True, "b": False} for route in ("gone", "lost", "demand", "new", "kept")}
    new = {
        "lost": {"a": True},
        "demand": {"a": True, "b": True},
        "new": {"a": True, "b": False, "c": True},
        "kept": {"a": False, "b": False, "c": False},
    }
    assert routes.broken_routes(old, new) == ["gone", "lost", "demand", "new"]
