import dataclasses
import inspect
import re

import jax
import pytest

import kgjax
from kgjax.cli import hosts, parsing, sweep, train, training_flags

COMMANDS = ["train", "evaluate", "predict", "sweep"]
HOSTS = ["--coordinator=127.0.0.1:4321", "--num_processes=2"]


def listed(text):
    return set(re.findall(r"^  --(?:\[no\])?(\w+)", text, re.M))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_no_librarys_flags(command, name):
    result = command(name, "--help")
    assert (result.returncode, result.stderr) == (0, "")
    assert f"\n  kgjax {name} --" in result.stdout
    assert "workdir" in listed(result.stdout)
    assert "verbosity" not in result.stdout
    assert f"\n  {name} " in command().stdout


def test_every_setting_and_every_way_of_reading_is_a_flag(command):
    names = {field.name for field in dataclasses.fields(kgjax.Config)}
    # A run takes `separated` from its setting `walk_values`.
    no_flags = {"source", "progress", "separated"}
    reading = set(inspect.signature(kgjax.load_dataset).parameters) - no_flags
    of_train, of_sweep = (listed(command(name, "--help").stdout) for name in ("train", "sweep"))
    assert names | reading - {"query_relations"} | {"query_relation"} <= of_train
    assert of_train ^ of_sweep == {"seed", "seeds", "grid", "group_size"}
    assert names & listed(command("evaluate", "--help").stdout) == {"adapt", "text"}


def test_only_given_flags_are_passed_on_even_at_their_default(tmp_path):
    (tmp_path / "flags").write_text("# Mine.\n--beam=3\n--columns=a b,é,c\n--epochs=1\n", "utf-8")
    given = [f"--flagfile={tmp_path}/flags", "--epochs", "2", "--seed=0", "--nohold_out"]
    expected = {"beam": 3, "columns": "a b,é,c", "epochs": 2, "seed": 0, "hold_out": False}
    assert training_flags.keywords(parsing.parse("train", train, given)) == expected


@pytest.mark.parametrize(
    ("arguments", "grid"),
    [
        ([], None),
        (["--grid"], "standard"),
        (["--grid", "--seeds=1"], "standard"),
        (["--grid", "a=1,2"], "a=1,2"),
        (["--grid=a=1,2;b=3"], "a=1,2;b=3"),
    ],
)
def test_the_grid_may_be_bare(arguments, grid):
    assert parsing.parse("sweep", sweep, arguments)["grid"] == grid


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["trian"], "no command 'trian'"),
        (["train", "--epoch=1"], "Did you mean --epochs?"),
        (["train", "--epochs=many"], "--epochs=many"),
        (["train", "--epochs"], "--epochs"),
        (["train", "--epochs=-1"], "--epochs must be at least 0"),
        (["train", "--learning_rate=nan"], "--learning_rate must be finite"),
        (["train", "--model=gpt"], "--model must be one of"),
        (["train", "--hold_out=maybe"], "--hold_out=maybe"),
        (["train", "facts.csv"], "Unexpected argument 'facts.csv'"),
        (["train", "--dataset=missing.csv"], "not a file"),
        (["train", "--flagfile=missing"], "--flagfile"),
        (["train", "--workdir="], "--workdir is empty"),
        (["sweep", "--seed=1"], "Did you mean --seeds?"),
        (["sweep", "--seeds=0-3"], "--seeds must be whole numbers"),
        (["sweep", "--seeds="], "--seeds"),
        (["sweep", "--grid=beam"], "--grid"),
        (["evaluate"], "--workdir is required"),
        (["evaluate", "--workdir=missing"], "no run in missing"),
        (["evaluate", "--workdir=" + "x" * 300], "xxx"),
        (["predict", "--workdir=x", "--head=a"], "Give --relation"),
        (["predict", "--workdir=x", "--head=a", "--queries=q"], "not both"),
        (["predict", "--workdir=x", "--queries=missing.tsv"], "missing.tsv"),
        (["train", *HOSTS], "--process_id is missing"),
        (["sweep", *HOSTS, "--process_id=2"], "below --num_processes=2"),
        (["train", *HOSTS, "--process_id=0", "--coordinator=127.0.0.1"], "HOST:PORT"),
    ],
)
def test_a_mistake_gets_a_short_message(refused, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refused(*arguments)
    assert not list(tmp_path.iterdir())


def test_the_coordinator_listens_only_where_it_is_told(command, walk_run, monkeypatch):
    calls, settings = [], {}
    monkeypatch.setattr(jax.distributed, "initialize", lambda **keywords: calls.append(keywords))
    monkeypatch.setattr(jax.config, "update", settings.__setitem__)
    assert hosts.join(parsing.parse("train", train, [*HOSTS, "--process_id=0"]))
    assert calls[0]["coordinator_bind_address"] == "127.0.0.1:4321"
    assert settings["jax_cpu_collectives_implementation"] == "gloo"
    second = command("evaluate", f"--workdir={walk_run.workdir}", *HOSTS, "--process_id=1")
    assert (second.returncode, second.stdout, calls[1]["process_id"]) == (0, "", 1)


def test_detecting_the_cluster_is_left_to_jax_and_only_when_asked(monkeypatch):
    calls = []
    monkeypatch.setattr(jax.distributed, "initialize", lambda **keywords: calls.append(keywords))
    monkeypatch.setattr(jax.config, "update", lambda *_: None)
    monkeypatch.setattr(jax, "process_index", lambda: 3)
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    assert hosts.join(parsing.parse("train", train, [])) and not calls
    assert not hosts.join(parsing.parse("train", train, ["--detect_cluster"]))
    assert set(calls[0].values()) == {None}
    hosts.join(parsing.parse("train", train, ["--detect_cluster", HOSTS[0]]))
    assert (calls[1]["coordinator_address"], calls[1]["process_id"]) == ("127.0.0.1:4321", None)
    hosts.join(parsing.parse("train", train, [*HOSTS, "--process_id=0"]))
    assert calls[2]["cluster_detection_method"] == "deactivate"

    def find_none(**_):
        raise ValueError("coordinator_address should be defined.")

    monkeypatch.setattr(jax.distributed, "initialize", find_none)
    monkeypatch.setattr(hosts.terminal, "tell", calls.append)
    with pytest.raises(kgjax.SettingsError, match="found no cluster"):
        hosts.join(parsing.parse("train", train, ["--detect_cluster"]))
