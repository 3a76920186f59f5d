"""The copy of a dataset that a run folder carries: names in JSON, ids in an `.npz`."""

import dataclasses
import itertools
import json
import os
import zipfile
import zlib
from pathlib import Path

import numpy as np

from kgjax import files
from kgjax.data.dataset import Dataset
from kgjax.data.facts import Facts, Numbered, Splits
from kgjax.data.load_summary import Summary
from kgjax.data.migration import migrate
from kgjax.data.origins import NO_FILE, Origins
from kgjax.errors import DataError, RunError

_FORMAT = 1
_NAMES_FILE = "dataset.json"
_ARRAYS_FILE = "dataset.npz"
_SPLITS = ("train", "dev", "test")
_ARRAYS = ("type_of", "train", "dev", "test", "rejected", "confirmed")
# What JSON, zip and NumPy raise between them for a file that is cut short or altered.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def write_dataset(dataset: Dataset, folder: str | os.PathLike[str]) -> None:
    """Writes `dataset.json` and `dataset.npz` into `folder`, which is created if need be."""
    folder = Path(folder)
    record = {
        "format": _FORMAT,
        "name": dataset.name,
        "fingerprint": dataset.fingerprint(),
        "auto_split": dataset.auto_split,
        "summary": dataclasses.asdict(dataset.summary),
        "query_relations": dataset.query_relations,
        "types": dataset.types,
        "relations": dataset.relations,
        "entities": dataset.entities,
        "labels": dict(dataset.labels),
        "descriptions": dict(dataset.descriptions),
        "drawn": dataset.drawn,
        "split_seed": dataset.split_seed,
        "kinds": dict(dataset.kinds),
        "separated": dataset.separated,
        "further_types": dict(dataset.further_types),
    }
    if dataset.value_verdicts:
        record["value_verdicts"] = sorted(dataset.value_verdicts.items())
    arrays = {name: getattr(dataset, name) for name in _ARRAYS}
    arrays["type_inferred"] = np.array([name in dataset.type_inferred for name in dataset.entities])
    _store_origins(dataset.origins, "origin", _all_facts(arrays), record, arrays)
    if any(dataset.properties.given()):
        _store_properties(dataset, record, arrays)
    try:
        # Both are written before either takes its name.
        with (
            files.replacing(folder / _NAMES_FILE) as names_file,
            files.replacing(folder / _ARRAYS_FILE) as arrays_file,
        ):
            np.savez_compressed(arrays_file, **arrays)
            names_file.write_text(json.dumps(record, indent=0), encoding="ascii")
    except RunError as error:
        raise DataError(str(error)) from error


def read_dataset(folder: str | os.PathLike[str]) -> Dataset:
    """Reads what `write_dataset` wrote, and checks it against its fingerprint."""
    folder = Path(folder)
    try:
        record = json.loads((folder / _NAMES_FILE).read_bytes())
        written_as = record["format"]
        if written_as == _FORMAT:
            return _restore(record, folder / _ARRAYS_FILE)
    except _DAMAGE as error:
        raise DataError(
            f"The dataset in {folder} is missing or damaged ({error}).\n"
            f"Restore {_NAMES_FILE} and {_ARRAYS_FILE} from a copy, or train again."
        ) from error
    raise DataError(
        f"The dataset in {folder} has format {written_as!r}, and this kgjax reads format "
        f"{_FORMAT}. Upgrade kgjax."
    )


def _restore(record: dict, arrays_path: Path) -> Dataset:
    with arrays_path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        record, arrays = migrate(record, dict(archive))
    query_relations, properties = record["query_relations"], _properties(record, arrays)
    dataset = Dataset(
        name=record["name"],
        entities=tuple(record["entities"]),
        relations=tuple(record["relations"]),
        types=tuple(record["types"]),
        query_relations=None if query_relations is None else tuple(query_relations),
        auto_split=record["auto_split"],
        summary=Summary(**{**record["summary"], "notes": tuple(record["summary"]["notes"])}),
        labels=dict(record["labels"]),
        descriptions=dict(record["descriptions"]),
        drawn=tuple(record["drawn"]),
        split_seed=record["split_seed"],
        type_inferred=frozenset(itertools.compress(record["entities"], arrays["type_inferred"])),
        origins=_origins("origin", _all_facts(arrays), record, arrays),
        properties=properties,
        kinds=dict(record.get("kinds", {})),
        separated=record.get("separated", False),
        value_verdicts={
            tuple(fact): is_right for fact, is_right in record.get("value_verdicts", ())
        },
        further_types={
            name: tuple(types) for name, types in record.get("further_types", {}).items()
        },
        property_origins=_origins("property_origin", properties.train.numbered.ids, record, arrays),
        **{name: arrays[name].astype(np.int32) for name in _ARRAYS},
    )
    if dataset.fingerprint() != record["fingerprint"]:
        raise ValueError("its content does not match its fingerprint")
    return dataset


def _all_facts(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """[N, 3] the facts in the order in which their origins are stored."""
    return np.concatenate([arrays[split] for split in _SPLITS], dtype=np.int32)


def _store_origins(
    origins: Origins, key: str, facts: np.ndarray, record: dict, arrays: dict
) -> None:
    """Stores a file and a row for each of [N, 3] facts, which are stored already."""
    if origins.files:
        record[f"{key}_files"] = origins.files
        arrays[f"{key}_files"], arrays[f"{key}_rows"] = origins.find(facts)


def _origins(key: str, facts: np.ndarray, record: dict, arrays: dict) -> Origins:
    """Releases 1 to 3 stored no origins, and neither does a dataset that came from no file."""
    if not (files := tuple((name, sheet) for name, sheet in record.get(f"{key}_files", ()))):
        return Origins.joined()
    file_ids, rows = arrays[f"{key}_files"], arrays[f"{key}_rows"]
    if not len(facts) == len(file_ids) == len(rows) or (file_ids >= len(files)).any():
        raise ValueError("its origins do not match its facts")
    return Origins(files, facts, file_ids, rows).select(file_ids != NO_FILE)


def _store_properties(dataset: Dataset, record: dict, arrays: dict) -> None:
    record["properties"] = {}
    for split in _SPLITS:
        if (facts := getattr(dataset.properties, split)) is not None:
            record["properties"][split] = [facts.numbered.entities, facts.numbered.relations]
            arrays[f"properties_{split}"] = facts.numbered.ids
    ids = dataset.properties.train.numbered.ids
    _store_origins(dataset.property_origins, "property_origin", ids, record, arrays)


def _properties(record: dict, arrays: dict) -> Splits:
    splits = {
        split: Facts.of_numbered(Numbered(arrays[f"properties_{split}"], *names))
        for split, names in record.get("properties", {}).items()
    }
    return (
        Splits(splits["train"], splits.get("dev"), splits.get("test")) if splits else Splits.empty()
    )
