import numpy as np
import pytest

from kgjax.data import load_dataset
from kgjax.evaluation.breakdowns import breakdowns_of
from tests.helpers import needs_data


def test_groups_worked_by_hand():
    facts = np.array([(0, 0, 1), (0, 0, 2), (0, 0, 3), (1, 0, 2), (0, 1, 4), (0, 1, 3), (2, 1, 4)])
    queries = np.array([(0, 0, 4), (2, 0, 1), (2, 1, 3), (5, 2, 0)])
    found = breakdowns_of(queries, np.array([1, 4, 2]), facts, ["many", "one", "new"])
    figures = {
        kind: {name: (g.mrr, g.queries, g.discarded, g.share) for name, g in groups.items()}
        for kind, groups in found.items()
    }
    assert figures == {
        "seen": {"seen": (0.75, 2, 0, 0.5), "unseen": (0.25, 1, 1, 0.5)},
        "cardinality": {"to_many": (0.625, 2, 0, 0.5), "to_one": (0.5, 1, 1, 0.5)},
        "relation": {"many": (0.625, 2, 0, 0.5), "one": (0.5, 1, 0, 0.25), "new": (0, 0, 1, 0.25)},
        "head_degree": {"0": (0, 0, 1, 0.25), "1-3": (0.375, 2, 0, 0.5), "4-15": (1, 1, 0, 0.25)},
    }


@pytest.mark.parametrize(
    ("name", "seen", "to_many"),
    [
        pytest.param(name, *shares, marks=needs_data(name))
        for name, *shares in [
            ("amazon_beauty", 89.6, 93.6),
            ("amazon_cellphones", 87.9, 95.5),
            ("nell995", 15.3, 12.9),
        ]
    ],
)
def test_the_papers_shares_of_dev_queries(name, seen, to_many):
    data = load_dataset(name)
    found = breakdowns_of(data.dev, np.ones(0), data.train, data.relations)
    assert round(100 * found["seen"]["seen"].share, 1) == seen
    assert round(100 * found["cardinality"]["to_many"].share, 1) == to_many
