"""Runs a kgjax command that sends itself a real signal at a chosen moment.

Usage: signal_at.py SIGNAL MOMENT COUNT COMMAND [FLAGS]. MOMENT is a stage's name and then
":step" or ":save"; the signal comes at that moment's COUNT-th occurrence.
"""

import itertools
import os
import signal
import sys

from kgjax.cli.main import main
from kgjax.runs import checkpoints
from kgjax.training import loop

name, moment, count = sys.argv[1:4]
del sys.argv[1:4]
occurrences = itertools.count(1)


def reach(here):
    if here == moment and next(occurrences) == int(count):
        os.kill(os.getpid(), getattr(signal, name))


def write_arrays(path, arrays, write=checkpoints._write_arrays):
    write(path, arrays)
    reach(path.parent.name.split("-")[0] + ":save")


def count_step(lane, *arguments, book=loop.Lane.count):
    book(lane, *arguments)
    reach(f"{lane.stage.name}:step")


checkpoints._write_arrays, loop.Lane.count = write_arrays, count_step
if name == "SIGKILL":
    loop.seconds_between_saves = lambda *_: 0  # A short run gets checkpoints in mid-epoch.
sys.exit(main())
