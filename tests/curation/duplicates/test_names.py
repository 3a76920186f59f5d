import pytest

from kgjax.curation.duplicates.entity_names import Name, align_words
from kgjax.curation.duplicates.relation_evidence import Phrase


@pytest.mark.parametrize(
    "names",
    [
        ("Acme", "ACME, Inc.", "The Acme Company", "Acme S.A.", "Acme (company)"),
        ("U.S.A.", "USA"),
        ("Henry VIII", "Henry 8", "henry 8th"),
        ("AT&T", "at and t"),
        ("Søren O’Neil", "Soren ONeil", "soren_o_neil"),
    ],
)
def test_forms_of_a_name_have_one_key(names):
    assert len({Name.parse(name).key for name in names}) == 1


def test_numbers_do_not_run_together():
    assert Name.parse("song 2_11").key != Name.parse("song 21_1").key


def test_symbols_that_are_spoken_make_another_name():
    assert len({Name.parse(name).key for name in ("C", "C++", "C#")}) == 3


@pytest.mark.parametrize(
    ("first", "second", "kinds"),
    [
        ("Quillby, Jon", "Jon Quillby", []),
        ("J. Quillby", "Jon Quillby", ["initial"]),
        ("Jon Quillby", "Jonathan Quilby", ["abbreviation", "typo"]),
        ("Intl Paper", "International Paper", ["abbreviation"]),
        ("J.R.R. Tolkien", "John Ronald Reuel Tolkien", ["acronym"]),
        ("Bureau of Land Management", "BLM", ["acronym"]),
        ("solar batteries", "solar battery", ["ending"]),
        ("Stock Pile Road", "Road, Stockpile", ["spacing"]),
    ],
)
def test_every_word_finds_its_variant(first, second, kinds):
    aligned = align_words(Name.parse(first), Name.parse(second))
    assert [kind for kind, _, _ in aligned.variants] == kinds
    assert aligned.only_first == aligned.only_second == []


@pytest.mark.parametrize(
    ("first", "second", "differ"),
    [
        ("Rocky II", "Rocky 3", True),
        ("Al Ward Jr.", "Al Ward, Senior", True),
        ("Dune (1984 film)", "Dune (2021 film)", True),
        ("Player 0-1", "Player 1-0", True),
        ("Rocky II", "Rocky 2", False),
        ("Rocky", "Rocky 2", False),
    ],
)
def test_numerals(first, second, differ):
    assert Name.parse(first).has_other_numerals(Name.parse(second)) == differ


def test_a_relation_keeps_its_stem_through_tense_and_voice():
    phrases = [
        Phrase.parse(text) for text in ("sells", "has sold", "was sold by", "not selling to")
    ]
    assert len({phrase.stems for phrase in phrases}) == 1
    assert [phrase.is_passive for phrase in phrases] == [False, False, True, False]
    assert phrases[3].is_negated and phrases[3].prepositions == ("to",)
    assert Phrase.parse("P31").stems == ()
