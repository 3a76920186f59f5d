"""Servers on loopback: in a thread of this process, or as the command."""

import contextlib
import os
import subprocess

import httpx

from kgjax.progress import Progress
from kgjax.server.app import answering
from kgjax.server.claim import claimed_log
from kgjax.server.listening import _bound
from kgjax.server.review import Review
from tests.helpers import command_line

ROLES = ("head", "relation", "tail")


class Client(httpx.Client):
    def __init__(self, address):
        super().__init__(base_url=address, timeout=300, trust_env=False, verify=False)
        self.address = address

    def read(self, route, **parameters):
        given = {name: value for name, value in parameters.items() if value is not None}
        reply = self.get(f"/api/{route}", params=given)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def answers(self, *names, **options):
        return self.read("predict", **dict(zip(ROLES, names, strict=False)), **options)["answers"]

    def decide(self, fact, verdict):
        reply = self.post("/api/verdicts", json=verdict_of(fact, verdict))
        assert reply.status_code == 200, reply.text
        return reply.json()

    def verdicts(self):
        return {names_of(own): own["verdict"] for own in self.read("verdicts")["verdicts"]}


def verdict_of(fact, verdict):
    return dict(zip(ROLES, fact, strict=True)) | {"verdict": verdict}


def names_of(fact):
    return tuple(fact[role] for role in ROLES)


def complaint(reply, status=400):
    assert (reply.status_code, list(reply.json())) == (status, ["error"]), reply.text
    return reply.json()["error"]


@contextlib.contextmanager
def in_thread(run, verdicts, token=None, on_loopback=True):
    """Yields a client. The server is on loopback, whatever its guard is told."""
    with (
        claimed_log(verdicts) as log,
        _bound("127.0.0.1", 0, None) as listener,
        Client(f"http://127.0.0.1:{listener.getsockname()[1]}") as client,
        answering(Review(run, log, Progress()), listener, token, on_loopback),
    ):
        yield client


@contextlib.contextmanager
def as_command(*flags, env=None):
    """Yields a client and the process, which it kills at the end."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    line = command_line("serve", "--port=0", *flags)
    with subprocess.Popen(line, env=os.environ | (env or {}), **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert address.startswith("http://127.0.0.1:"), process.stderr.read()
            with Client(address) as client:
                yield client, process
        finally:
            process.kill()
