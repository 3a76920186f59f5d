"""Fills the HTML page from the runs' tables, figures and analyses."""

import base64
import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
import markupsafe
from matplotlib.figure import Figure

from kgjax.api.run import Run, state_of
from kgjax.escapes import printable
from kgjax.progress import Progress
from kgjax.report import figures
from kgjax.report.analysis import Analysis, analyze
from kgjax.report.collection import Comparison, Entry
from kgjax.report.explorer import explorer_data
from kgjax.report.reliability import LEAST_CONFIDENCE, reliability_of
from kgjax.report.review import asset

_EXPLORER_BYTES = 6_000_000
_MOST_RELATIONS = 100
_RELIABILITY_QUESTIONS = 1000


@dataclasses.dataclass
class Section:
    """What the page shows about one graph.

    Attributes:
      comparison: its runs.
      analyses: of some entries' first seeds, by label.
      figures: by the name of their file.
      labels: readable names for the graph's ids.
    """

    comparison: Comparison
    analyses: dict[str, Analysis]
    figures: dict[str, Figure]
    labels: Mapping[str, str]


def build_sections(
    comparisons: Sequence[Comparison],
    split: str,
    max_runs: int,
    max_queries: int,
    progress: Progress,
) -> list[Section]:
    """Analyzes up to `max_runs` entries, taking the graphs in turn, and draws the figures."""

    def agents_first(entry: Entry) -> tuple[bool, bool]:
        config = entry.folders[0].config
        return not config.has_agent, not config.has_paths

    ranked = [
        sorted(comparison.entries, key=agents_first)[: figures.MOST_SERIES]
        for comparison in comparisons
    ]
    asked = [
        row
        for comparison, row in zip(comparisons, ranked, strict=True)
        if comparison.has_queries(split)
    ]
    in_turn = [entry for row in itertools.zip_longest(*asked) for entry in row if entry]
    sections = []
    for comparison, entries in zip(comparisons, ranked, strict=True):
        analyses, bins, labels = {}, {}, entries[0].folders[0].read_dataset().labels
        for entry in (entry for entry in entries if entry in in_turn[:max_runs]):
            progress.note(f"Analyzing {entry.folders[0].path}")
            run = Run(entry.folders[0].path)
            analyses[entry.label] = analyze(run, split, max_queries=max_queries)
            questions = min(max_queries, _RELIABILITY_QUESTIONS, 2 * len(run.dataset.test))
            bins[entry.label] = reliability_of(state_of(run).measuring, questions)
        logs = {entry.label: [folder.read_log() for folder in entry.folders] for entry in entries}
        counts = {label: analysis.relation_frequencies for label, analysis in analyses.items()}
        drawn = {
            "training": figures.training_curves(logs),
            "paths": figures.path_discovery(logs),
            "relations": figures.relation_bars(
                {k: frequencies for k, frequencies in counts.items() if frequencies}, labels
            ),
            "reliability": figures.reliability_diagram(bins),
        }
        shown = {name: figure for name, figure in drawn.items() if figure}
        sections.append(Section(comparison, analyses, shown, labels))
    return sections


def render(title: str, sections: Sequence[Section], split: str, problems: Sequence[str]) -> str:
    """The whole page."""
    analyses = [
        (f"{section.comparison.dataset}: {label}", analysis, section.labels)
        for section in sections
        for label, analysis in section.analyses.items()
    ]
    explored = [
        explorer_data(analysis, _EXPLORER_BYTES // len(analyses), names)
        | {"label": printable(label)}
        for label, analysis, names in analyses
    ]
    left_out = [*problems, *(note for section in sections for note in _left_out(section, split))]
    for (label, analysis, _), data in zip(analyses, explored, strict=True):
        if (missing := len(analysis.cases) - len(data["cases"])) > 0:
            left_out.append(f"{label}: the explorer has no room for {missing:,} analyzed queries.")
    return _template().render(
        title=title,
        creator=figures.CREATOR,
        sections=sections,
        split=split,
        explored=explored,
        left_out=left_out,
        least_confidence=LEAST_CONFIDENCE,
        most_relations=_MOST_RELATIONS,
        most_columns=figures.MOST_SERIES,
    )


def _left_out(section: Section, split: str) -> list[str]:
    name, entries = section.comparison.dataset, section.comparison.entries
    notes = []
    if not section.comparison.has_queries(split):
        notes.append(f"{name}: {split} has no query, so no paths are analyzed. Try --split=dev.")
    elif skipped := [entry.label for entry in entries if entry.label not in section.analyses]:
        notes.append(f"{name}: no paths are analyzed for {', '.join(skipped)}. See --max_runs.")
    if len(entries) > figures.MOST_SERIES:
        notes.append(
            f"{name}: the figures, and the tables by relation and by degree, show "
            f"{figures.MOST_SERIES} of the {len(entries)} rows."
        )
    for label, analysis in section.analyses.items():
        if analysis.left_out:
            notes.append(
                f"{name}: {label} is analyzed on a sample of {len(analysis.cases):,} queries, "
                f"without {analysis.left_out:,} more. See --max_queries."
            )
        if (count := len(analysis.relation_frequencies)) > figures.MOST_RELATIONS:
            notes.append(
                f"{name}: the paths of {label} take {count} relations and inverses, and the "
                f"figure shows {figures.MOST_RELATIONS}."
            )
    return notes


def _template() -> jinja2.Template:
    def as_text(value: Any) -> Any:
        is_plain = isinstance(value, str) and not isinstance(value, markupsafe.Markup)
        return printable(value) if is_plain else value

    def image(figure: Figure) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(figures.as_svg(figure)).decode()}"

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        finalize=as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals["asset"] = lambda name: markupsafe.Markup(asset(name))
    environment.filters |= {
        "image": image,
        "percent": lambda fraction: "" if fraction is None else f"{100 * fraction:.1f}",
        "number": lambda value: f"{value:,.1f}".removesuffix(".0").replace("inf", "unranked"),
    }
    return environment.get_template("page.html")
