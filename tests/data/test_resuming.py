"""A run that began on misread facts goes on with them."""

import types

import pytest

from kgjax.data import load_dataset
from kgjax.data.readers import release_3
from kgjax.errors import DataError
from kgjax.progress import Progress
from kgjax.training.earlier_splits import as_earlier_runs_read_it


def resumed(path, fingerprint):
    def load():
        return load_dataset(path)

    runs = [types.SimpleNamespace(fingerprint=fingerprint)]
    return as_earlier_runs_read_it(load, load, runs, Progress()).fingerprint()


def test_a_run_gets_the_reading_that_it_began_with(rows, save):
    path = save([(head, relation, f"{tail} .") for head, relation, tail in rows])
    with release_3.imitated():
        misread = load_dataset(path).fingerprint()
    corrected = load_dataset(path).fingerprint()
    assert resumed(path, misread) == misread != corrected
    assert resumed(path, corrected) == resumed(path, "of other data") == corrected


def test_so_does_a_run_on_a_file_that_is_now_refused(rows, save):
    path = save([("head", "relation", "tail", "modifier"), *((*row, "Not") for row in rows)])
    with release_3.imitated():
        misread = load_dataset(path).fingerprint()
    assert resumed(path, misread) == misread
    with pytest.raises(DataError, match="every row as false"):
        resumed(path, "of other data")
