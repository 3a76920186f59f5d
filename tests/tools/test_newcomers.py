import pytest

from tools.studies.newcomers import compare


def test_a_walk_that_learns_nothing_ranks_newcomers_as_any_other(tmp_path):
    rows = compare("demo", tmp_path, model="random_walk", type_prior=False)
    assert rows["updated"] == pytest.approx(rows["trained"])
    assert 0 < rows["updated"]["new among true answers"] < 0.3
