import itertools

import numpy as np
import pytest
from rapidfuzz.distance import OSA

from kgjax.inference.questions.spelling import Speller
from kgjax.inference.typos import misspellings
from kgjax.names import fold, folded_words
from kgjax.server.search import NameSearch

PEOPLE = ["Søren", "Łukasz", "Đặng", "Þór", "Işık", "Bob"]


@pytest.mark.parametrize(
    ("name", "folded"),
    [
        ("  Łukasz_O’Neil ", "lukasz o'neil"),
        ("Ærøskøbing", "aeroskobing"),
        ("STRAẞE", "strasse"),
        ("İstanbul", "istanbul"),
        ("Zu\u0308rich\u00a0–\u00a0Genève", "zurich - geneve"),
        ("ＩＢＭ™", "ibmtm"),
        ("Ἀθῆναις", "αθηναισ"),
        ("\udcff", "\udcff"),
    ],
)
def test_folding(name, folded):
    assert fold(name) == folded == fold(folded)


@pytest.mark.parametrize("names", [("かき", "かぎ"), ("ข้าว", "ข่าว"), ("C", "C++")])
def test_marks_that_spell_another_word_stay(names):
    assert fold(names[0]) != fold(names[1])


def test_words_keep_their_vowel_signs():
    assert folded_words("नई दिल्ली (Île-de-France)") == ["नई", "दिल्ली", "ile", "de", "france"]


@pytest.mark.parametrize(("typed", "at"), [("sor", 0), ("luk", 1), ("dang", 2), ("isik", 4)])
def test_plain_letters_find_a_name_everywhere(typed, at):
    everyone = np.ones(len(PEOPLE), bool)
    assert NameSearch(PEOPLE, {}).find(typed, everyone * 1, everyone, 5) == [at]
    assert Speller(PEOPLE).closest(typed)[0] == PEOPLE[at]
    assert misspellings([fold(PEOPLE[at])], PEOPLE) == {fold(PEOPLE[at]): PEOPLE[at]}


def test_the_index_of_misspellings_misses_no_edit():
    names = ["".join(word) for size in (4, 5, 6) for word in itertools.product("ab", repeat=size)]
    for known in names:
        assert set(misspellings(names, [known])) == {n for n in names if OSA.distance(n, known) < 2}
