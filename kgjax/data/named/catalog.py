"""The datasets that kgjax knows by name."""

import dataclasses
import importlib.resources
import os
from collections.abc import Callable, Collection
from pathlib import Path

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.named import demo_world, download, numbers, pgpr
from kgjax.data.readers.input_files import node_table
from kgjax.data.readers.io.decoding import read_lines
from kgjax.data.readers.numbered import read_openke, splits_of
from kgjax.data.readers.tables.node_tables import read_nodes
from kgjax.data.source import Source
from kgjax.progress import Progress

# The tasks of Xiong et al. (2017). Agents train on these relations and walk all 200.
_NELL_QUERY_RELATIONS = (
    "concept:agentbelongstoorganization",
    "concept:athletehomestadium",
    "concept:athleteplaysforteam",
    "concept:athleteplaysinleague",
    "concept:athleteplayssport",
    "concept:organizationheadquarteredincity",
    "concept:organizationhiredperson",
    "concept:personborninlocation",
    "concept:personleadsorganization",
    "concept:teamplaysinleague",
    "concept:teamplayssport",
    "concept:worksfor",
)


@dataclasses.dataclass(frozen=True)
class _Benchmark:
    read: Callable[[Path], Splits]
    types_of: Callable[[str], Collection[str]] | None = None
    query_relations: tuple[str, ...] | None = None
    labels: str | None = None


def _read_tabbed(folder: Path, suffix: str, relation_column: int, dev: str = "dev") -> Splits:
    """Checksummed files need none of the guesses that a user's files do."""

    def read(split: str) -> Facts:
        rows = (line.split("\t") for line in read_lines(folder / f"{split}{suffix}", "utf-8", []))
        return Facts.of((row[0], row[relation_column], row[3 - relation_column]) for row in rows)

    return Splits(read("train"), read(dev), read("test"))


def _nell_types(entity: str) -> Collection[str]:
    return (entity.split("_")[1] if entity.startswith("concept_") else "literal",)


_AMAZON = _Benchmark(
    lambda folder: _read_tabbed(folder, ".triples", relation_column=2),
    pgpr.TYPES.lookup,
)
_MINERVA = _Benchmark(lambda folder: _read_tabbed(folder, ".txt", relation_column=1))
_OPENKE = _Benchmark(lambda folder: splits_of(read_openke(folder, "utf-8", [])))
_PLAIN = _Benchmark(lambda folder: _read_tabbed(folder, ".txt", relation_column=1, dev="valid"))
# Each graph of Teru et al. (2020) has an `_ind` one, with the same relations and other entities.
_GRAIL_FOLDERS = {
    f"grail_{graph.lower()}_{version}": f"grail/{graph}_{version}"
    for graph in ("fb237", "WN18RR", "nell")
    for version in ("v1", "v1_ind", "v2", "v2_ind")
}
_BENCHMARKS = {
    "amazon_beauty": _AMAZON,
    "amazon_cellphones": _AMAZON,
    "amazon_beauty_full": _Benchmark(
        lambda folder: Splits(pgpr.read_pgpr(folder, [])), _AMAZON.types_of
    ),
    "nell995": _Benchmark(_OPENKE.read, _nell_types, _NELL_QUERY_RELATIONS),
    "umls": _MINERVA,
    "kinship": _MINERVA,
    "wn18rr": _MINERVA,
    "fb15k237": _OPENKE,
    "codex_s": _Benchmark(_PLAIN.read, labels="relations.json"),
    **dict.fromkeys(_GRAIL_FOLDERS, _PLAIN),
}

# A benchmark with the texts of Yao et al. (2019), and what ends the name that starts a text.
_WITH_TEXT = {"wn18rr_text": ("wn18rr", ", "), "fb15k237_text": ("fb15k237", "\t")}

NAMED_DATASETS = ("demo", *_BENCHMARKS, *_WITH_TEXT, "fb15k237_numbers")


def cache_subfolder(name: str) -> str:
    """Where a benchmark's files are within the cache."""
    return _GRAIL_FOLDERS.get(name, name)


def remote_files(name: str) -> list[download.RemoteFile]:
    """The published files of a benchmark, each at a pinned commit."""
    table = importlib.resources.files(__package__).joinpath("sources.tsv").read_text("utf-8")
    prefix = f"{cache_subfolder(name)}/"
    return [
        download.RemoteFile(file.removeprefix(prefix), sha256, url)
        for file, sha256, url in (line.split("\t") for line in table.splitlines())
        if file.startswith(prefix)
    ]


def read_named(name: str, data_dir: str | os.PathLike[str] | None, progress: Progress) -> Source:
    """Reads a named dataset, downloading what the cache lacks."""
    if name == "demo":
        splits, types = demo_world.generate()
        return Source.of(name, splits, [StatedTypes.from_mapping("the demo's generator", types)])
    notes = []
    cache, subfolder = download.cache_folder(data_dir), cache_subfolder(name)
    if downloaded := download.fetch(remote_files(name), cache, subfolder, progress):
        notes.append(f"Downloaded {downloaded} of the dataset's files into the cache.")
    folder, labels = cache / subfolder, None
    if name == "fb15k237_numbers":
        source = numbers.with_numbers(read_named("fb15k237", data_dir, progress), folder)
        return dataclasses.replace(source, name=name, notes=(*source.notes, *notes))
    if name in _WITH_TEXT:
        graph, name_end = _WITH_TEXT[name]
        source = read_named(graph, data_dir, progress)
        lines = read_lines(folder / "entity2text.txt", "utf-8", [])
        texts = {key: text.strip() for key, text in (line.split("\t", 1) for line in lines)}
        labels = {key: text.partition(name_end)[0] for key, text in texts.items()}
        source = dataclasses.replace(
            source, name=name, labels=labels, notes=(*source.notes, *notes)
        )
        return source.described(texts, "entity2text.txt")
    benchmark = _BENCHMARKS[name]
    splits = dataclasses.replace(benchmark.read(folder), query_relations=benchmark.query_relations)
    stated = [StatedTypes("their names", benchmark.types_of)] if benchmark.types_of else []
    if benchmark.labels:
        labels = read_nodes(
            node_table(folder / benchmark.labels, "utf-8", []), set(), "labels"
        ).labels
    return Source.of(name, splits, stated, labels, notes)
