"""`run/` is an updated run of format 2 and `answers.json` its answers. Never rewrite them."""

import dataclasses
import json
from pathlib import Path

import kgjax
from tests.format_1.test_format_1 import assert_matches

HERE = Path(__file__).parent


def test_it_gives_the_answers_that_it_gave():
    run = kgjax.load(HERE / "run")
    for case in json.loads((HERE / "answers.json").read_text()):
        answers = [dataclasses.asdict(answer) for answer in run.predict(**case["question"])]
        assert_matches(answers, case["answers"])


def test_it_updates_on_and_keeps_its_stated_types():
    data = kgjax.load(HERE / "run").update(add=[("Neo", "friend_of", "Tin_Owl")]).dataset
    assert data.types[data.type_of[data.entities.index("Neo")]] == "gadget"
