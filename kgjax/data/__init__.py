"""Files, tables and named benchmarks become a `Dataset`. No JAX."""

from kgjax.data.dataset import Dataset
from kgjax.data.load import load_dataset, read_source, without_values
from kgjax.data.named.catalog import NAMED_DATASETS
from kgjax.data.new_entities import type_new_entities
from kgjax.data.readers.query_file import QueryLine, read_queries
from kgjax.data.source import Source
from kgjax.data.splits import hold_out
from kgjax.data.storage import read_dataset, write_dataset

__all__ = [
    "NAMED_DATASETS",
    "Dataset",
    "QueryLine",
    "Source",
    "hold_out",
    "load_dataset",
    "read_dataset",
    "read_queries",
    "read_source",
    "type_new_entities",
    "without_values",
    "write_dataset",
]
