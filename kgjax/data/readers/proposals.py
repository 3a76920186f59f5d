"""Errors that flags may settle. Each flag is tried before it is proposed."""

import dataclasses
import shlex
from collections.abc import Callable, Mapping

from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.options import ReadOptions
from kgjax.data.source import Source
from kgjax.errors import DataError

SKIP = {"--skip_incomplete": "to skip and count such rows"}
_ROWS_TO_TRY = 200_000
_NOTHING_FITS = "No columns hold what ends and relations would, so kgjax has no flag to propose."
_Read = Callable[[ReadOptions], Source]


class Doubt(DataError):
    """`choices` maps flags to when they apply, as "if it is a header". `advice` needs no flag."""

    def __init__(self, cause: str, choices: Mapping[str, str], advice: str = "") -> None:
        super().__init__(f"{cause}\n{advice}")
        self.cause, self.choices, self.advice = cause, choices, advice


def proposing(read: _Read, options: ReadOptions) -> Source:
    """Calls `read`. A doubt becomes an error with the choices that work, and what each gives."""
    try:
        return read(options.anew())
    except Doubt as found:
        doubt = found.with_traceback(None)  # Its frames hold all that was read.
    offers, failures = {}, []
    for flags, when in doubt.choices.items():
        try:
            offer = _offer(flags, when, read, options, further=2)
            offers[offer] = "--columns" in offer.removeprefix(flags)  # A guess on top of a guess.
        except DataError as error:
            failures.append(f"Reading it otherwise fails too: {str(error).splitlines()[0]}")
    offer = f"Pass {', or '.join(sorted(offers, key=offers.__getitem__))}." * bool(offers)
    remedy = f"{doubt.advice} {offer}".strip() or [*failures, _NOTHING_FITS][0]
    raise DataError(f"{doubt.cause}\n{remedy}")


def _offer(flags: str, when: str, read: _Read, options: ReadOptions, further: int) -> str:
    """The flags, with any more that it takes to settle `further` doubts, and what they give."""
    pairs = (flag[2:].partition("=") for flag in shlex.split(flags))
    given = {name: value for name, _, value in pairs}
    values = {name.removeprefix("no"): value or name[:2] != "no" for name, value in given.items()}
    parsed = ReadOptions.parse(**{"wide": options.wide} | values)
    changed = dataclasses.replace(options, **{name: getattr(parsed, name) for name in values})
    try:
        source = read(changed.anew(most_rows=_ROWS_TO_TRY))
    except Doubt as doubt:
        if not (further and doubt.choices):
            raise
        return _offer(f"{flags} {next(iter(doubt.choices))}", when, read, options, further - 1)
    if not (facts := source.facts()):
        raise DataError("it gives no facts.")
    flags = " ".join(f"--{k}={shlex.quote(v)}" if v else f"--{k}" for k, v in given.items())
    sizes = (len(set(facts)), len(facts.entities()), len(set(facts.relations)))
    counts = "{}, {} and {}".format(*map(counted, sizes, ("facts", "entities", "relations")))
    counts += f", and {counted(len(source.rejected), 'rows')} marked as false" * bool(
        source.rejected
    )
    scope = f" in each file's first {_ROWS_TO_TRY:,} rows" * (len(facts) > 0.9 * _ROWS_TO_TRY)
    first = " ".join(map(excerpt, next(iter(facts))))
    return f"{flags} {when} (first fact {first}; {counts}{scope})"


def counted(count: int, things: str) -> str:
    """A number with its noun, which is given in the plural."""
    return f"1 {things.replace('ies', 'ys')[:-1]}" if count == 1 else f"{count:,} {things}"
