"""A program that uses every entry point of kgjax, and fails if kgjax changes anything of its own.

Usage: host.py FOLDER SETTINGS_AS_JSON. It prints what its run answers.
"""

import asyncio
import json
import logging
import os
import random
import signal
import sys
from pathlib import Path

import flax  # noqa: F401  It imports Rich, which draws once from `random`.
import jax
import numpy as np

import kgjax


def state():
    root, absl = logging.getLogger(), logging.getLogger("absl")
    return {
        "jax": dict(jax.config.values),
        "root logger": (root.level, list(root.handlers), list(root.filters)),
        "absl's logger": (absl.level, list(absl.handlers), list(absl.filters), absl.propagate),
        "logging": (logging.getLoggerClass(), logging.root.manager.disable),
        "asyncio": (asyncio.get_event_loop_policy(), asyncio.get_event_loop(), asyncio.run),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "hooks": (sys.excepthook, sys.unraisablehook, sys.stdout, sys.stderr),
        "process": (dict(os.environ), Path.cwd()),
        "random": hash(random.getstate()),
        "numpy": (hash(np.random.get_state()[1].tobytes()), np.random.get_state()[2], np.geterr()),
    }


def as_guest(call):
    before = state()
    result = call()
    changes = {name: (before[name], now) for name, now in state().items() if now != before[name]}
    assert not changes, changes
    return result


async def in_a_notebook(folder):
    as_guest(lambda: kgjax.sweep("demo", workdir=folder / "sweep", seeds=[0], model="random_walk"))
    return as_guest(lambda: kgjax.load(folder / "run"))


def main(folder, settings):
    asyncio.set_event_loop(loop := asyncio.new_event_loop())
    signal.signal(signal.SIGTERM, lambda *_: None)
    jax.devices()  # JAX sets variables of its own when it starts.
    as_guest(lambda: [getattr(kgjax, name) for name in kgjax.__all__])
    as_guest(lambda: kgjax.train("demo", workdir=folder / "run", **settings))
    run = loop.run_until_complete(in_a_notebook(folder))
    results = [
        as_guest(lambda: run.predict("Tin_Owl", "speaks"))[0],
        as_guest(lambda: run.predict_many([("Brass_Crane", "repairs")]))[0][0],
        as_guest(run.evaluate),
        as_guest(lambda: kgjax.analyze(run, max_queries=5)),
    ]
    print(json.dumps([result.to_json() for result in results[:-1]]))
    loop.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
