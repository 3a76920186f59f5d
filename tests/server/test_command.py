"""How `kgjax serve` starts, refuses to start, and ends."""

import asyncio
import contextlib
import signal
import socket
import sqlite3
import sys

import pytest

import kgjax
from kgjax import Verdict, VerdictLog
from kgjax.server import listening
from kgjax.server.claim import claimed_log
from kgjax.server.listening import verdicts_path
from tests.helpers import snapshot
from tests.inference.towns import TRAIN, home
from tests.server.servers import Client, as_command, complaint


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_verdicts_lie_beside_the_run_or_the_dataset(tmp_path):
    (tmp_path / "in").mkdir()
    assert verdicts_path(None, "in/a/", None) == tmp_path / "in/a.verdicts.sqlite"
    assert verdicts_path(None, None, "in/facts.csv") == tmp_path / "in/facts.csv.verdicts.sqlite"
    assert verdicts_path(None, None, ".") == tmp_path.parent / f"{tmp_path.name}.verdicts.sqlite"
    assert verdicts_path(None, None, "demo") == tmp_path / "demo.verdicts.sqlite"
    assert (
        verdicts_path(None, None, "postgresql://me:secret@db/shop").name == "shop.verdicts.sqlite"
    )


def test_what_keeps_it_from_starting_is_said_before_the_graph_is_read(
    refused, tmp_path, monkeypatch
):
    def serve(*flags):
        return refused("serve", "--dataset=missing.csv", "--port=0", *flags)

    assert "is not a file" in serve()
    assert "is not a file" in serve("--dataset=no/such.csv")
    assert "run's folder" in refused("serve", "--workdir=run", "--verdicts=run/v.sqlite")
    assert "no folder" in serve("--verdicts=no/such.sqlite")
    assert "0 to 65535" in serve("--port=70000")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in serve(f"--port={taken.getsockname()[1]}")
    with claimed_log(tmp_path / "used"):
        assert "Another server" in serve("--verdicts=used")
    with monkeypatch.context() as patch:
        patch.delattr(socket, "create_server")  # Should the check fail, nothing listens.
        assert "KGJAX_TOKEN" in serve("--host=0.0.0.0")
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert "serve extra" in serve()
    assert not [path for path in tmp_path.iterdir() if path.suffix != ".lock"]


def test_a_file_of_anything_else_is_refused_and_left_alone(refused, tmp_path):
    (tmp_path / "facts.csv").write_text("a,r,b\n" * 100)
    VerdictLog(tmp_path / "later").decide(Verdict(*home(8), "accepted"))
    for name, change in (("other", "CREATE TABLE t (a)"), ("later", "PRAGMA user_version = 3")):
        with contextlib.closing(sqlite3.connect(name)) as database:
            database.execute(change)
    for name, words in (
        ("facts.csv", "not a database"),
        ("other", "did not"),
        ("later", "later r"),
    ):
        before = (tmp_path / name).read_bytes()
        assert words in refused("serve", "--dataset=demo", "--port=0", f"--verdicts={name}")
        assert (tmp_path / name).read_bytes() == before


def test_python_serves_a_run_inside_a_running_loop(instant_run, tmp_path, monkeypatch):
    def visit(address, flush):
        with Client(address) as client:
            client.decide(home(8), "rejected")
        raise KeyboardInterrupt

    async def cell():
        with pytest.raises(KeyboardInterrupt):
            kgjax.serve(instant_run.update(add=[]), port=0)

    monkeypatch.setattr(listening, "print", visit, raising=False)
    asyncio.run(cell())
    [kept] = VerdictLog(tmp_path / "towns.verdicts.sqlite").current()
    assert (kept.fact, kept.verdict) == (home(8), "rejected")


@pytest.mark.slow
def test_verdicts_survive_a_kill_and_the_file_is_never_written(refused, tmp_path):
    (tmp_path / "facts.tsv").write_text("".join("\t".join(fact) + "\n" for fact in TRAIN))
    flags, before = ("--dataset=facts.tsv", "--noadapt"), snapshot(tmp_path)
    with as_command(*flags) as (client, process):
        assert client.answers("Q8", "P551")[0]["entity"] == "T8"
        assert "Another server" in refused("serve", *flags)
        client.decide(home(8), "rejected")
        process.kill()
    with as_command(*flags, env={"KGJAX_TOKEN": "sesame"}) as (client, process):
        assert complaint(client.get("/api/health"), 401)
        client.headers["authorization"] = "Bearer sesame"
        assert client.answers(*home(8))[0]["rejected"]
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
        assert process.stdout.read() == "" and "Traceback" not in process.stderr.read()
    assert snapshot(tmp_path).items() >= before.items()
