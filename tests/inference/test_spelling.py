import pytest

from kgjax.inference.questions import spelling
from kgjax.inference.questions.spelling import Speller

ODD = ["São Paulo", "北京市", "Brass Otter", "http://example.org/places/Oslo", "x" * 5000, "ab"]


@pytest.fixture(scope="module")
def speller():
    return Speller([*(f"type_product_{number}" for number in range(150_000)), *ODD])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("type_prodcut_12345", "type_product_12345"),
        ("TYPE_PRODUCT_7", "type_product_7"),
        ("product_99", "type_product_99"),
        ("sao paolo", "São Paulo"),
        ("北京", "北京市"),
        ("otter", "Brass Otter"),
        ("Oslo", "http://example.org/places/Oslo"),
        pytest.param("x" * 4000, "x" * 5000, id="long"),
        ("AB ", "ab"),
    ],
)
def test_the_intended_name_comes_first(speller, typed, meant):
    assert speller.closest(typed)[0] == meant


@pytest.mark.parametrize("typed", ["", "qqqq", "\udcff"])
def test_nothing_is_close_to_nonsense(speller, typed):
    assert speller.closest(typed) == []


def test_a_look_up_compares_only_a_few_names(speller, monkeypatch):
    compared = []
    monkeypatch.setattr(
        spelling.Indel, "normalized_similarity", lambda *pair: compared.append(pair) or 0
    )
    speller.closest("type_product_")
    assert 0 < len(compared) < 50
