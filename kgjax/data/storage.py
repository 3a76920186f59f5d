"""The copy of a dataset that a run folder carries: names in JSON, ids in an `.npz`."""

import dataclasses
import itertools
import json
import os
import zipfile
import zlib
from pathlib import Path

import numpy as np

from kgjax.data.dataset import Dataset
from kgjax.data.load_summary import Summary
from kgjax.data.migration import migrate
from kgjax.errors import DataError

_FORMAT = 1
_NAMES_FILE = "dataset.json"
_ARRAYS_FILE = "dataset.npz"
_ARRAYS = ("type_of", "train", "dev", "test", "rejected")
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
    }
    arrays = {name: getattr(dataset, name) for name in _ARRAYS}
    arrays["type_inferred"] = np.array([name in dataset.type_inferred for name in dataset.entities])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(folder / _ARRAYS_FILE, **arrays)
        (folder / _NAMES_FILE).write_text(json.dumps(record, indent=0), encoding="ascii")
    except OSError as error:
        raise DataError(f"Cannot write the dataset to {folder}: {error.strerror}.") from error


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
    query_relations = record["query_relations"]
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
        **{name: arrays[name].astype(np.int32) for name in _ARRAYS},
    )
    if dataset.fingerprint() != record["fingerprint"]:
        raise ValueError("its content does not match its fingerprint")
    return dataset
