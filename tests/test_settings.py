import dataclasses

import numpy as np
import pytest

from kgjax.agent.config import AgentConfig, PolicyConfig
from kgjax.embeddings.config import EmbeddingConfig
from kgjax.errors import SettingsError
from kgjax.settings import Settings, setting


@dataclasses.dataclass(frozen=True, kw_only=True)
class Example(Settings):
    count: int = setting(2, "", least=1, most=4)
    rate: float = setting(0.5, "", above=0, below=2)
    kind: str = setting("a", "", choices=("a", "b"))
    switch: bool = setting(True, "")


@pytest.mark.parametrize(
    ("name", "value", "wanted"),
    [
        ("count", 0, "at least 1"),
        ("count", 5, "at most 4"),
        ("count", 2.5, "a whole number"),
        ("count", True, "a whole number"),
        ("count", "2", "a whole number"),
        ("rate", 0, "above 0"),
        ("rate", 2.0, "below 2"),
        ("rate", float("nan"), "finite"),
        ("rate", float("inf"), "finite"),
        ("rate", None, "a number"),
        ("rate", True, "a number"),
        ("kind", "c", "one of a, b"),
        ("kind", ["a"], "one of a, b"),
        ("switch", 1, "true or false"),
        ("switch", "false", "true or false"),
    ],
)
def test_nonsense_is_refused_by_flag_and_value(name, value, wanted):
    with pytest.raises(SettingsError) as error:
        Example(**{name: value})
    assert str(error.value) == f"--{name} must be {wanted}, not {value!r}."


def test_closed_bounds_are_allowed_and_numbers_become_plain():
    values = [Example(count=np.int64(1)).count, Example(count=4).count, Example(rate=1).rate]
    assert [(type(value), value) for value in values] == [(int, 1), (int, 4), (float, 1)]


def test_a_part_ignores_the_other_settings():
    parts = {AgentConfig(hops=5, rollouts=count).part(PolicyConfig) for count in (2, 3)}
    assert parts == {PolicyConfig(hops=5)}


def test_only_complex_needs_an_even_size():
    assert EmbeddingConfig(scorer="distmult", embedding_dim=7).embedding_dim == 7
    with pytest.raises(SettingsError, match="even for ComplEx"):
        EmbeddingConfig(scorer="complex", embedding_dim=7)
