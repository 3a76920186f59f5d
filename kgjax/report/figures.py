"""The report's figures, drawn by Matplotlib."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from kgjax.escapes import printable
from kgjax.report.reliability import Bin
from kgjax.report.rules import Hop

MOST_SERIES = 8
MOST_RELATIONS = 24
CREATOR = "kgjax report"

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31")
_MARKERS = "osD^vPX*"
_MOST_MARKED_EPOCHS = 20
_WIDTH_INCHES = 7
_LONGEST_LABEL = 48
_FONT = "DejaVu Sans"
_STYLE: Any = {
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Names are text: `$x$` is no formula, and the viewer of an SVG draws them in its own fonts.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": CREATOR,
    "pdf.fonttype": 42,
}

# For each entry's label, each seed's log.
Logs = Mapping[str, Sequence[Sequence[dict[str, Any]]]]
# The stage, the axis title, and what to read from a line of the log.
_Panel = tuple[str, str, Callable[[dict[str, Any]], float]]

_TRAINING: list[_Panel] = [
    ("pretrain", "loss", lambda line: line["loss"]),
    ("pretrain", "validation MRR, %", lambda line: 100 * line["validation"]["mrr"]),
    ("agent", "reward", lambda line: line["reward"]),
    ("agent", "validation MRR, %", lambda line: 100 * line["validation"]["mrr"]),
    ("ranker", "loss", lambda line: line["loss"]),
    ("ranker", "validation MRR, %", lambda line: 100 * line["validation"]["mrr"]),
]
# These are means over an epoch's steps. Validation has earlier points too.
_BY_EPOCH = ("loss", "reward")
_DISCOVERY: list[_Panel] = [
    ("agent", "unique paths", lambda line: line["validation"]["unique_paths"]),
    ("agent", "validation Hits@1, %", lambda line: 100 * line["validation"]["hits@1"]),
]


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    """Matplotlib's defaults and ours, whatever the user's matplotlibrc says."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def training_curves(logs: Logs) -> Figure | None:
    """Loss, reward and validation MRR by epoch; None if nothing was trained."""
    return _curves(logs, _TRAINING)


def path_discovery(logs: Logs) -> Figure | None:
    """The paper's Figure 2; None without an agent."""
    return _curves(logs, _DISCOVERY)


def _points(
    log: Sequence[dict[str, Any]], stage: str, read: Callable[..., float], with_curve: bool
) -> Iterator[tuple[float, float]]:
    """The epochs done and the figure, at each epoch's end and at each point of its `curve`."""
    for line in log:
        if line["stage"] == stage:
            for point in (*(line.get("curve", ()) if with_curve else ()), line):
                yield line["epoch"] * point["step"] / line["step"], read(point)


@_styled()
def _curves(logs: Logs, panels: list[_Panel]) -> Figure | None:
    stages = {line["stage"] for seeds in logs.values() for log in seeds for line in log}
    if not (panels := [panel for panel in panels if panel[0] in stages]):
        return None
    rows = len(panels) // 2
    figure = Figure((_WIDTH_INCHES, 2.2 * rows + 0.1 * len(logs) + 0.2), layout="constrained")
    handles = {}
    for axes, (stage, title, read) in zip(figure.subplots(rows, 2).flat, panels, strict=True):
        for index, (label, seeds) in enumerate(logs.items()):
            for log in seeds:
                if values := list(_points(log, stage, read, title not in _BY_EPOCH)):
                    marker = _MARKERS[index] if len(values) <= _MOST_MARKED_EPOCHS else ""
                    look = {"color": _COLOURS[index], "marker": marker, "ms": 3.5, "lw": 1.1}
                    [handles[label]] = axes.plot(*zip(*values, strict=True), **look)
        axes.set(xlabel=f"{stage.replace('pretrain', 'pretraining')} epoch", ylabel=title)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    _legend(figure, handles)
    return figure


@_styled()
def relation_bars(
    frequencies: Mapping[str, Mapping[Hop, int]], names: Mapping[str, str] | None = None
) -> Figure | None:
    """The paper's Figure 3, from each entry's counts and the graph's labels; None with no path."""
    hops = {hop for counts in frequencies.values() for hop in counts}
    totals = {hop: sum(counts.get(hop, 0) for counts in frequencies.values()) for hop in hops}
    shown = sorted(hops, key=lambda hop: (-totals[hop], hop))[:MOST_RELATIONS]
    if not shown:
        return None
    height = 0.9 + len(shown) * (0.1 + 0.08 * len(frequencies))
    figure = Figure((_WIDTH_INCHES, height), layout="constrained")
    axes: Axes = figure.subplots()
    thickness, places, handles = 0.8 / len(frequencies), np.arange(len(shown)), {}
    for index, (label, counts) in enumerate(frequencies.items()):
        sizes = [counts.get(hop, 0) for hop in shown]
        at = places - 0.4 + thickness * (index + 0.5)
        handles[label] = axes.barh(at, sizes, thickness, color=_COLOURS[index], log=True)
    named = (((names or {}).get(relation, relation), inverse) for relation, inverse in shown)
    axes.set_yticks(places, [_label(name) + " (inverse)" * inverse for name, inverse in named])
    axes.set(
        xlabel="steps in the paths to the true answers of tail queries",
        ylim=(len(shown) - 0.5, -0.5),
    )
    axes.set_xlim(0.8, max(10, axes.get_xlim()[1]))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    _legend(figure, handles)
    return figure


@_styled()
def reliability_diagram(entries: Mapping[str, Sequence[Bin]]) -> Figure | None:
    """Each entry's confidence against what came true, and its bins' sizes; None with no bin."""
    if not any(entries.values()):
        return None
    figure = Figure((_WIDTH_INCHES, 3.1 + 0.1 * len(entries)), layout="constrained")
    (diagram, sizes), handles = figure.subplots(1, 2), {}
    diagram.plot([0, 1], [0, 1], color="#999999", lw=0.8, ls="--")
    for index, (label, bins) in enumerate(entries.items()):
        if bins:
            answers, confidence, share = zip(*bins, strict=True)
            look = {"color": _COLOURS[index], "marker": _MARKERS[index], "ms": 3.5, "lw": 1.1}
            [handles[label]] = diagram.plot(confidence, share, clip_on=False, **look)
            sizes.plot(confidence, answers, **look)
    diagram.set(xlabel="confidence", ylabel="share in dev or test", xlim=(0, 1), ylim=(0, 1))
    sizes.set(xlabel="confidence", ylabel="answers in the bin", xlim=(0, 1), yscale="log")
    sizes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    sizes.yaxis.set_minor_formatter(ticker.NullFormatter())
    _legend(figure, handles)
    return figure


def _label(name: str) -> str:
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[1 - half :]}"


def _legend(figure: Figure, handles: dict[str, Any]) -> None:
    labels = list(map(_label, handles))
    figure.legend(list(handles.values()), labels, loc="outside lower center", ncols=2)


@_styled()
def as_svg(figure: Figure) -> bytes:
    """The figure, with its text as text."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Creator": CREATOR, "Date": None})
    return buffer.getvalue()


@_styled()
def as_pdf(figure: Figure) -> bytes:
    """The figure with its fonts embedded. A character that no installed font has is spelled out."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    families, missing = _fonts_for({char for text in texts for char in text.get_text()})

    def spell(text: str) -> str:
        return re.sub(".", lambda m: ascii(m[0])[1:-1] if m[0] in missing else m[0], text)

    for text in texts:
        text.set(fontfamily=families, text=spell(text.get_text()))
    for axes in figure.axes:  # Tick labels are written anew on each drawing.
        if isinstance(axes.yaxis.get_major_locator(), ticker.FixedLocator):
            axes.set_yticklabels([spell(label.get_text()) for label in axes.get_yticklabels()])
    buffer = io.BytesIO()
    figure.savefig(buffer, format="pdf", metadata={"Creator": CREATOR, "CreationDate": None})
    return buffer.getvalue()


def _fonts_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """Installed font families that have these characters, and the characters that none has."""
    families = []
    regular = [font for font in font_manager.fontManager.ttflist if font.weight == 400]
    for font in sorted(regular, key=lambda font: (font.name != _FONT, font.name)):
        if characters and not font.name.startswith("Last Resort"):
            with contextlib.suppress(OSError, RuntimeError):
                face = font_manager.get_font(font.fname)
                if found := {char for char in characters if face.get_char_index(ord(char))}:
                    families.append(font.name)
                    characters = characters - found
    return list(dict.fromkeys([_FONT, *families])), characters
