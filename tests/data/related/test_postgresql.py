"""Reading and the SQL patch on a real PostgreSQL, which listens only on a socket of its own."""

import os
import shutil
import subprocess
import tempfile
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

import kgjax
from kgjax.data import read_source
from kgjax.data.writers import write_corrected
from kgjax.errors import DataError

pytestmark = pytest.mark.slow
pytest.importorskip("sqlalchemy")
pytest.importorskip("psycopg")

PASSWORD = "hunter2@/:x"


class Server:
    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder

    def run(self, program, *arguments, **options):
        # PostgreSQL refuses to run as root.
        user = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
        environment = {"PGPASSWORD": PASSWORD, "PGHOST": str(self.folder), "PGUSER": "ann"}
        command = [self.programs / program, *arguments]
        settings = {"cwd": self.folder, "env": environment, "text": True, "capture_output": True}
        done = subprocess.run(command, timeout=120, **settings, **user, **options)
        assert done.returncode == 0, done.stderr

    def execute(self, database, script):
        self.run("psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", database, input=script)

    def create(self, database, script):
        self.execute("postgres", f"CREATE DATABASE {database}")
        self.execute(database, script)
        return f"postgresql://ann:{PASSWORD}@/{database}?host={self.folder}"


@pytest.fixture(scope="module")
def server():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    if found is None:
        pytest.skip("PostgreSQL's server is not installed")
    # The path of a socket must be short, and the server's user must be able to reach it.
    with tempfile.TemporaryDirectory() as folder:
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
        server = Server(Path(found).resolve().parent, Path(folder))
        (server.folder / "password").write_text(PASSWORD)
        (server.folder / "password").chmod(0o644)
        login = ("--username=ann", "--pwfile=password", "--auth=scram-sha-256")
        server.run("initdb", "--no-sync", "--encoding=UTF8", "--locale=C", *login, "data")
        settings = f"-c listen_addresses='' -c fsync=off -k {folder}"
        server.run("pg_ctl", "start", "--wait", "-D", "data", "-l", "log", "-o", settings)
        try:
            yield server
        finally:
            server.run("pg_ctl", "stop", "--mode=immediate", "-D", "data")


def test_the_patch_gives_the_corrected_tables(server, club, cells_of, tmp_path):
    url = server.create("club", club.script)
    before = cells_of(url)
    applied = write_corrected(url, club.changes, tmp_path / "changes.sql")
    assert not applied.not_done
    assert cells_of(url) == before
    patch = (tmp_path / "changes.sql").read_text()
    assert "hunter2" not in patch + repr(applied)
    server.execute("club", patch)
    assert cells_of(url) == club.corrected


def test_schemas_partitions_and_types(server, cells_of):
    key = "0e984725-c51c-4bf4-9960-e1c80e27aba0"
    url = server.create(
        "kinds",
        f"""
        CREATE SCHEMA crm;
        CREATE TABLE crm.people (id uuid PRIMARY KEY, photo bytea, tags text[], more jsonb);
        CREATE TABLE visits (
            id int PRIMARY KEY, who uuid REFERENCES crm.people, until date, paid numeric(6, 2)
        ) PARTITION BY RANGE (id);
        CREATE TABLE visits_low PARTITION OF visits FOR VALUES FROM (0) TO (10);
        INSERT INTO crm.people VALUES ('{key}', 'abc', '{{a}}', '{{}}');
        INSERT INTO visits VALUES (1, '{key}', 'infinity', 1.5), (2, NULL, '2020-02-29', NULL);
        """,
    )
    assert cells_of(url) - {("visits:1", "visits.until", "infinity")} == {
        ("visits:1", "visits.who", f"crm.people:{key}"),
        ("visits:1", "visits.paid", "1.50"),
        ("visits:2", "visits.until", "2020-02-29"),
    }
    assert "crm.people.photo (binary)" in "\n".join(read_source(url).notes)


def test_the_connection_cannot_write(server):
    url = server.create("guarded", "CREATE SEQUENCE s; CREATE VIEW next AS SELECT nextval('s');")
    with pytest.raises(DataError, match="read-only transaction"):
        read_source(url, tables="next")


def test_the_password_is_neither_stored_nor_printed(server, club, tmp_path):
    server.create("secret", club.script)
    url = f"postgresql://ann@/secret?host={server.folder}&password={PASSWORD}"
    source = read_source(url)
    assert source.name == "postgresql://ann@/secret"
    assert "hunter2" not in repr(source)
    kgjax.train(url, workdir=tmp_path / "run", model="instant")
    assert not any(b"hunter2" in own.read_bytes() for own in tmp_path.rglob("*") if own.is_file())
    with pytest.raises(DataError, match="password authentication failed") as caught:
        read_source(f"{url}wrong")
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_no_command_of_a_review_shows_the_password(server, club, command, tmp_path):
    server.create("review", club.script)
    url = f"postgresql://ann:{quote(PASSWORD, safe='')}@/review?host={server.folder}"
    source, review = f"--dataset={url}", tmp_path / "review.csv"
    results = [
        command("audit", source, "--noadapt", f"--output={review}"),
        command("duplicates", source, f"--verdicts={review}"),
        command("apply", source, f"--verdicts={review}", f"--output={tmp_path}/changes.sql"),
        command("apply", source, f"--verdicts={review}", f"--output={tmp_path}/copy"),
        command("train", source, "--model=instant", "--noadapt", f"--workdir={tmp_path}/run"),
        command(
            "update", f"--workdir={tmp_path}/run", f"--graph={url}", f"--output={tmp_path}/next"
        ),
        command("evaluate", f"--workdir={tmp_path}/run", f"--facts={url}"),
    ]
    assert [result.returncode for result in results] == [0, 0, 0, 2, 0, 0, 0]
    assert not any("hunter2" in result.stdout + result.stderr for result in results)
    assert not any(b"hunter2" in own.read_bytes() for own in tmp_path.rglob("*") if own.is_file())
