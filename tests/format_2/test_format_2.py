"""`run/` is an updated run of format 2 and `answers.json` its answers. Never rewrite them."""

from pathlib import Path

import kgjax
from tests.releases.answers import assert_answers

HERE = Path(__file__).parent


def test_it_gives_the_answers_that_it_gave():
    assert_answers(kgjax.load(HERE / "run"), HERE / "answers.json")


def test_it_updates_on_and_keeps_its_stated_types():
    data = kgjax.load(HERE / "run").update(add=[("Neo", "friend_of", "Tin_Owl")]).dataset
    assert data.types[data.type_of[data.entities.index("Neo")]] == "gadget"
