"""Serves a page and an HTTP API on which to explore a graph, ask questions and give verdicts.

It needs the serve extra, prints its address once it listens, and runs until Ctrl-C.

Examples:
  kgjax serve --dataset=facts.csv
  kgjax serve --workdir=runs/facts --port=0 --verdicts=checked.sqlite
"""

from kgjax import files
from kgjax.cli import progress, run_flags, terminal
from kgjax.cli.parsing import Flags
from kgjax.server.listening import HOST, PORT, claimed, verdicts_path


def define(flags: Flags) -> None:
    flags.section("Flags:")
    flags.add("port", int, "The port to listen on; 0 picks a free one.", PORT)
    host = "The address to listen on. Any but loopback needs a token in $KGJAX_TOKEN."
    flags.add("host", str, host, HOST, form="ADDRESS")
    public = "The public name of a reverse proxy in front of it. It needs a token. Repeatable."
    flags.add("allow_host", tuple, public, form="NAME[:PORT]")
    verdicts = "The SQLite file that keeps verdicts; by default beside the run or the dataset."
    flags.add("verdicts", str, verdicts, form="FILE")
    run_flags.define(flags)


def run(flags: Flags) -> None:
    run_flags.check(flags)
    verdicts = verdicts_path(flags["verdicts"], flags["workdir"], flags["dataset"])
    # No reader takes a file of verdicts for facts, so it may lie in a dataset's folder.
    files.check_apart(verdicts, flags.inputs("verdicts"), "--verdicts", is_unread=lambda *_: True)
    with claimed(flags["host"], flags["port"], verdicts, flags["allow_host"] or ()) as server:
        with progress.watching(tensorboard=False) as display:
            review = server.prepare(run_flags.open_run(flags, display), display)
        server.listen(review, terminal.show)
