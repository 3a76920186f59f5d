"""Changes stretches of a text, so that all between them stays as it is."""

import itertools
from collections.abc import Container, Iterable, Iterator, Sequence

Span = tuple[int, int]  # From the first character to the one after the last.
Splice = tuple[int, int, str]  # A span, and the text that takes its place.


def spliced(text: str, splices: Iterable[Splice], within: Span | None = None) -> str:
    """The text, or a span of it, with the splices made. One that lies in another is left out."""
    position, end = within or (0, len(text))
    parts = []
    for start, stop, new in sorted(splices, key=lambda splice: (splice[0], splice[1] > splice[0])):
        if start >= position:
            parts += [text[position:start], new]
            position = stop
    return "".join([*parts, text[position:end]])


def removals(items: Sequence[Span], dropped: Container[int]) -> Iterator[tuple[Span, Span]]:
    """For a list with separators, each dropped item with the gap that goes with it.

    That is the gap after it if an item that stays follows, else the gap before it.
    """
    last_kept = max((at for at in range(len(items)) if at not in dropped), default=-1)
    for at, (start, end) in enumerate(items):
        if at not in dropped:
            continue
        if at < last_kept:
            yield (start, end), (end, items[at + 1][0])
        else:
            yield (start, end), (items[at - 1][1] if at else start, start)


def cuts(spans: Iterable[Iterable[Span]]) -> list[Splice]:
    """The splices that delete what `removals` gives."""
    return [(start, end, "") for start, end in itertools.chain.from_iterable(spans) if start < end]


def line_ending(text: str) -> str:
    """What ends the first line of a text; a line feed if nothing does."""
    feed = text.find("\n")
    if feed < 0:
        return "\r" if "\r" in text else "\n"
    return "\r\n" if text[feed - 1 : feed] == "\r" else "\n"


def leading_space(text: str, position: int) -> str:
    """The white space before a position, back to and with the last line break."""
    start = position
    while start and text[start - 1] in " \t":
        start -= 1
    for ending in ("\r\n", "\n", "\r"):
        if text.endswith(ending, 0, start):
            return ending + text[start:position]
    return text[start:position]
