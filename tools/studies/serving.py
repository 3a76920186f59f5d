"""Times `kgjax serve` on loopback, with the instant model of a dataset.

    python studies/serving.py --dataset=codex_s

The questions are those of the test facts, for tails and for heads, with the usual ten answers and
three paths to each. The clients are threads of this process, and share the machine.
"""

import argparse
import concurrent.futures
import contextlib
import http.client
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
import urllib.parse
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import psutil

import kgjax
from tools.studies.timing import ROOT

_CLIENTS = 8
_TIMED, _VERDICTS, _MEMORY_READINGS = 500, 30, 5


class Client:
    """One connection, which it keeps open."""

    def __init__(self, address: str) -> None:
        self._connection = http.client.HTTPConnection(address.removeprefix("http://"))

    def send(self, path: str, body: Any = None) -> bytes:
        """Posts `body` if there is one. Raises unless the reply is a success."""
        method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
        self._connection.request(method, path, text, {"Content-Type": "application/json"})
        reply = self._connection.getresponse()
        content = reply.read()
        if reply.status != http.HTTPStatus.OK:
            raise RuntimeError(f"{path} gave {reply.status}: {content!r}")
        return content

    def seconds(self, paths: Iterable[str]) -> list[float]:
        """How long each takes, one after the other."""
        found = []
        for path in paths:
            start = time.perf_counter()
            self.send(path)
            found.append(time.perf_counter() - start)
        return found


@contextlib.contextmanager
def server(dataset: str) -> Iterator[tuple[str, psutil.Process]]:
    """Starts one, and yields its address and its process."""
    script = ROOT / "launch" / "serve.py"
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--dataset={dataset}", "--port=0", f"--verdicts={folder}/verdicts.sqlite"]
        command = [sys.executable, str(script), *flags]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                if not (process.stdout and (address := process.stdout.readline().strip())):
                    raise SystemExit("The server did not start.")
                yield address, psutil.Process(process.pid)
            finally:
                process.terminate()


def question(**names: str) -> str:
    return f"/api/predict?{urllib.parse.urlencode(names)}"


def held_out_questions(dataset: kgjax.Dataset) -> list[str]:
    """Those of the test facts whose names train has, in a fixed random order."""
    known, paths = dataset.train.max(0), []
    known[::2] = known[::2].max()
    for head, relation, tail in dataset.test[(dataset.test <= known).all(1)].tolist():
        for role, entity in (("head", head), ("tail", tail)):
            end = {role: dataset.entities[entity]}
            paths.append(question(relation=dataset.relations[relation], **end))
    return random.Random(0).sample(paths, len(paths))


def spread(seconds: list[float]) -> str:
    median, most, worst = 1000 * np.percentile(seconds, [50, 95, 100])
    return f"median {median:.1f} ms, 95% within {most:.1f} ms, worst {worst:.0f} ms"


def under_load(address: str, process: psutil.Process, paths: Iterator[str], count: int) -> None:
    def cpu_seconds() -> float:
        return sum(process.cpu_times()[:2])

    each, memory = count // (_CLIENTS * _MEMORY_READINGS), [process.memory_info().rss]
    start, used = time.perf_counter(), cpu_seconds()
    with concurrent.futures.ThreadPoolExecutor(_CLIENTS) as pool:
        for _ in range(_MEMORY_READINGS):
            shares = [list(itertools.islice(paths, each)) for _ in range(_CLIENTS)]
            list(pool.map(lambda own: Client(address).seconds(own), shares))
            memory.append(process.memory_info().rss)
    count = each * _CLIENTS * _MEMORY_READINGS
    rate, cost = count / (time.perf_counter() - start), 1000 * (cpu_seconds() - used) / count
    print(f"{_CLIENTS} clients: {rate:.0f} questions a second, at {cost:.1f} ms of CPU each")
    print(f"Memory over {count:,} requests: {', '.join(f'{own / 1e6:.0f}' for own in memory)} MB")


def during_suggest(address: str, paths: Iterator[str]) -> list[dict[str, Any]]:
    """Returns the suggestions."""
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        start, job = time.perf_counter(), pool.submit(Client(address).send, "/api/suggest")
        seconds = Client(address).seconds(itertools.takewhile(lambda _: not job.done(), paths))
    print(f"During a suggest of {time.perf_counter() - start:.1f} s: {spread(seconds)}")
    return list(json.loads(job.result())["facts"])


def verdicts(address: str, process: psutil.Process, facts: list[dict[str, Any]]) -> None:
    """Each is timed until a question shows its effect."""
    client, seconds, memory = Client(address), [], []
    for fact, verdict in zip(facts, itertools.cycle(["accepted", "rejected"]), strict=False):
        names = {role: fact[role] for role in ("head", "relation", "tail")}
        start = time.perf_counter()
        client.send("/api/verdicts", names | {"verdict": verdict})
        [answer] = json.loads(client.send(question(**names)))["answers"]
        seconds.append(time.perf_counter() - start)
        memory.append(process.memory_info().rss / 1e6)
        if not answer["known" if verdict == "accepted" else "rejected"]:
            raise RuntimeError(f"{names} was {verdict}, but the answer is {answer}.")
    print(f"A verdict, until an answer shows it: {spread(seconds)}")
    print(f"Memory over {len(facts)} verdicts: from {memory[0]:.0f} to {memory[-1]:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dataset", default="codex_s")
    parser.add_argument("--requests", type=int, default=10_000, help="Sent by the 8 clients.")
    flags = parser.parse_args()
    paths = itertools.cycle(held_out_questions(kgjax.load_dataset(flags.dataset)))
    start = time.perf_counter()
    with server(flags.dataset) as (address, process):
        print(f"Listening after {time.perf_counter() - start:.1f} s")
        print(f"One client: {spread(Client(address).seconds(itertools.islice(paths, _TIMED)))}")
        under_load(address, process, paths, flags.requests)
        verdicts(address, process, during_suggest(address, paths)[:_VERDICTS])


if __name__ == "__main__":
    main()
