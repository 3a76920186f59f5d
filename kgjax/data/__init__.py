"""Files, tables and named benchmarks become a `Dataset`. NumPy only."""

from kgjax.data.dataset import Dataset
from kgjax.data.load import load_dataset
from kgjax.data.named.catalog import NAMED_DATASETS
from kgjax.data.readers.queries import QueryLine, read_queries
from kgjax.data.splits import hold_out
from kgjax.data.storage import read_dataset, write_dataset

__all__ = [
    "NAMED_DATASETS",
    "Dataset",
    "QueryLine",
    "hold_out",
    "load_dataset",
    "read_dataset",
    "read_queries",
    "write_dataset",
]
