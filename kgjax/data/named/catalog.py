"""The datasets that kgjax knows by name."""

import dataclasses
import importlib.resources
import os
from collections.abc import Callable, Collection
from pathlib import Path

from kgjax.data.entity_types import StatedTypes
from kgjax.data.facts import Facts, Splits
from kgjax.data.named import demo, download, pgpr
from kgjax.data.readers.numbered import read_openke
from kgjax.data.readers.text import read_lines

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


def _read_tabbed(folder: Path, suffix: str, relation_column: int) -> Splits:
    """Checksummed files need none of the guesses that a user's files do."""

    def read(split: str) -> Facts:
        rows = (line.split("\t") for line in read_lines(folder / f"{split}{suffix}", "utf-8", []))
        return Facts.of((row[0], row[relation_column], row[3 - relation_column]) for row in rows)

    return Splits(read("train"), read("dev"), read("test"))


def _nell_types(entity: str) -> Collection[str]:
    return (entity.split("_")[1] if entity.startswith("concept_") else "literal",)


_AMAZON = _Benchmark(
    lambda folder: _read_tabbed(folder, ".triples", relation_column=2),
    pgpr.TYPES.lookup,
)
_MINERVA = _Benchmark(lambda folder: _read_tabbed(folder, ".txt", relation_column=1))
_OPENKE = _Benchmark(lambda folder: read_openke(folder, "utf-8", []))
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
}

NAMED_DATASETS = ("demo", *_BENCHMARKS)


def remote_files(name: str) -> list[download.RemoteFile]:
    """The published files of a benchmark, each at a pinned commit."""
    table = importlib.resources.files(__package__).joinpath("sources.tsv").read_text("utf-8")
    return [
        download.RemoteFile(file.removeprefix(f"{name}/"), sha256, url)
        for file, sha256, url in (line.split("\t") for line in table.splitlines())
        if file.startswith(f"{name}/")
    ]


def read_named(
    name: str, data_dir: str | os.PathLike[str] | None, notes: list[str]
) -> tuple[Splits, list[StatedTypes]]:
    """Returns a named dataset's facts and its own types, downloading what the cache lacks."""
    if name == "demo":
        splits, types = demo.generate()
        return splits, [StatedTypes.from_mapping("the demo's generator", types)]
    benchmark = _BENCHMARKS[name]
    folder = download.cache_folder(data_dir) / name
    if downloaded := download.fetch(remote_files(name), folder):
        notes.append(f"Downloaded {downloaded} of the dataset's files into the cache.")
    splits = dataclasses.replace(benchmark.read(folder), query_relations=benchmark.query_relations)
    return splits, [StatedTypes("their names", benchmark.types_of)] if benchmark.types_of else []
