import pytest

from kgjax.text.wording import Wording, stem_of, words_of


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Tin_Owl", "tin owl"),
        ("camelCaseHTMLParser", "camel case html parser"),
        ("http://example.org/things/Caf%C3%A9_Noir", "cafe noir"),
        ("<https://example.org/terms#bornIn>", "born in"),
        ("dbr:Apollo_11", "apollo 11"),
        ("AC/DC", "ac dc"),
        ("Alien: Resurrection", "alien resurrection"),
        ("Большой_Театр", "большои театр"),
        ("हिन्दी भाषा", "हिन्दी भाषा"),
        ("北京大学", "北 北京 京 京大 大 大学 学"),
        ("서울시", "서울 울시"),
        *((name, "") for name in ("Q42", "00260881", "/m/0d_kd", "Compound::DB00997", "wd:Q5")),
        ("550e8400-e29b-41d4-abcd-446655440000", ""),
    ],
)
def test_the_words_of_a_name(name, words):
    assert words_of(Wording.of([name], {}, {}).names[0]) == words.split()


def test_a_numbered_series_is_ids_unless_it_has_labels():
    wording = Wording.of([f"person_{at}" for at in range(20)], {"person_3": "Ada"}, {})
    assert [name for name in wording.names if name] == ["Ada"]


def test_an_encoder_reads_a_name_once():
    wording = Wording.of(
        ["Owl", "Wren", "Q1", "Q2"], {}, {"Owl": "Owl, a bird", "Wren": "a bird", "Q1": "a cat"}
    )
    assert wording.sentences() == ["Owl, a bird", "Wren, a bird", "a cat", ""]


@pytest.mark.parametrize("forms", ["run runs running", "city cities", "bake baked bakes baking"])
def test_forms_share_a_stem(forms):
    assert len(set(map(stem_of, forms.split()))) == 1
