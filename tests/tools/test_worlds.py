import numpy as np
import pytest

import kgjax
from tests.inference.towns import triples
from tools.studies import worlds


@pytest.mark.slow
@pytest.mark.parametrize("kind", worlds.KINDS)
def test_the_confidence_holds_in_a_world_whose_truth_is_known(kind):
    shown, _ = worlds.world(kind, 0, is_sure=True, hidden=0)
    assert kgjax.instant(shown).suggest(min_confidence=0.5) == []
    shown, true = worlds.world(kind, 0, is_sure=False, hidden=0.1)
    found = kgjax.instant(shown).suggest(min_confidence=0.9, max_paths=0)
    assert len(found) > 20 and np.mean([fact in true for fact in triples(found)]) >= 0.9
