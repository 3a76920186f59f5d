"""Takes an entity's name apart, and says how two such names differ."""

import dataclasses
import functools
import re
import sys
from collections.abc import Sequence
from typing import NamedTuple

from rapidfuzz.distance import OSA, LCSseq

from kgjax.names import fold, folded_words
from kgjax.text.wording import stem_of

# The ways in which two words can stand for each other, in the order in which they are tried.
VARIANTS = ("ending", "spacing", "acronym", "typo", "abbreviation", "initial")

LEGAL_FORMS = frozenset(
    folded_words(
        "ab ag bv co company corp corporation gmbh inc incorporated kg kk limited llc llp lp "
        "ltd ltda nv oy plc pty sa sarl sas spa srl"
    )
)
_OPENERS = frozenset({"the", "dr", "prof", "sir"})
_FUNCTION_WORDS = frozenset(
    folded_words("and at da de del der des di du el en et for in la le les of the und van von")
)
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx"
_CARDINALS = "one two three four five six seven eight nine ten eleven twelve"
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_NUMBER_OF = {
    word: str(number)
    for words in (_ROMAN, _CARDINALS, _ORDINALS)
    for number, word in enumerate(words.split(), 1)
}
_GENERATIONS = {"jr": "jr", "junior": "jr", "sr": "sr", "senior": "sr"}
_QUALIFIED = re.compile(r"(.*\S)\s*\(([^()]*)\)")
_DOTTED = re.compile(r"\b(?:[a-z]\.){2,}(?:[a-z]\b)?")
_SPOKEN_SYMBOLS = str.maketrans({"&": " and ", "+": " plus ", "'": ""})
_SHARP = re.compile(r"(?<=[a-z])#")
_NUMBER = re.compile(r"0*(\d+)(?:(?:st|nd|rd|th)\b)?")
_LEAST_LETTERS_WITH_TYPO, _LEAST_LETTERS_WITH_TWO_TYPOS = 4, 8
# Aligning words takes quadratic time, and a longer text is no name.
_MOST_WORDS = 16


class Name(NamedTuple):
    """A name in folded words. "The Acme Group II Ltd. (band)" has the words acme, group and 2.

    Attributes:
      words: without a leading article or title, a legal form and a qualifier.
      numerals: the numbers among the words and in the qualifier, and "jr" or "sr"; in order.
      qualifier: the words in closing parentheses.
      legal_form: such as "ltd", or "".
      before_comma: the key of the part before a comma, or "".
    """

    words: tuple[str, ...]
    numerals: tuple[str, ...]
    qualifier: tuple[str, ...]
    legal_form: str
    before_comma: str

    @classmethod
    def parse(cls, text: str) -> "Name":
        text, qualifier, legal_form = fold(text), [], ""
        if text.endswith(")") and (qualified := _QUALIFIED.fullmatch(text)):
            text, qualifier = qualified[1], _words(qualified[2])
        words = _words(text)
        while len(words) > 1 and words[-1] in LEGAL_FORMS:
            legal_form = words.pop()
        if len(words) > 1 and words[0] in _OPENERS:
            del words[0]
        numerals = (word for word in (*words, *qualifier) if _is_numeral(word))
        before_comma = _joined(_words(text.partition(",")[0])) if "," in text else ""
        return cls(tuple(words), tuple(numerals), tuple(qualifier), legal_form, before_comma)

    @property
    def key(self) -> str:
        """Equal for names that differ only in what `parse` sets aside, and in spacing."""
        return _joined(self.words)

    @property
    def acronym(self) -> str:
        """The first letters of its words; "" for a single word."""
        words = [word for word in self.words if word not in _FUNCTION_WORDS]
        return "".join(word[0] for word in words) if len(words) > 1 else ""

    def has_other_numerals(self, other: "Name") -> bool:
        """Whether each of the two has a numeral that the other lacks."""
        if self.numerals == other.numerals or not self.numerals or not other.numerals:
            return False
        mine, theirs = set(self.numerals), set(other.numerals)
        return mine == theirs or not (mine < theirs or theirs < mine)


@dataclasses.dataclass(slots=True)
class WordAlignment:
    """How the words of two names correspond.

    Attributes:
      shared: the words that both have.
      variants: (one of `VARIANTS`, words of the first name, words of the second).
      only_first, only_second: the words that nothing in the other name stands for.
    """

    shared: list[str]
    variants: list[tuple[str, str, str]]
    only_first: list[str]
    only_second: list[str]


def align_words(first: Name, second: Name) -> WordAlignment:
    """Pairs up equal words, in any order, and then those that are variants of each other."""
    if first.key == second.key:
        return WordAlignment(list(first.words), [], [], [])
    shared, left, right = [], [], list(second.words)
    for word in first.words:
        if word in right:
            right.remove(word)
            shared.append(word)
        else:
            left.append(word)
    variants = []
    if left and right:
        variants += [(kind, word, run) for kind, word, run in _take_runs(left, right)]
        variants += [(kind, run, word) for kind, word, run in _take_runs(right, left)]
        for word in left[:]:
            for other in right:
                if kind := word_variant(word, other):
                    variants.append((kind, word, other))
                    left.remove(word)
                    right.remove(other)
                    break
    only = ([word for word in rest if word not in _FUNCTION_WORDS] for rest in (left, right))
    return WordAlignment(shared, variants, *only)


@functools.lru_cache(2**16)
def word_variant(first: str, second: str) -> str | None:
    """Which of `VARIANTS` makes one of two different words from the other, if any does."""
    short, long = (first, second) if len(first) <= len(second) else (second, first)
    if short[0].isdigit() or long[0].isdigit():
        return None
    has_same_start = short[0] == long[0]
    if has_same_start and (long == f"{short}s" or stem_of(short) == stem_of(long)):
        return "ending"
    typos = (len(long) >= _LEAST_LETTERS_WITH_TYPO) + (len(short) >= _LEAST_LETTERS_WITH_TWO_TYPOS)
    if OSA.distance(short, long, score_cutoff=typos) <= typos:
        return "typo"
    if not has_same_start:
        return None
    if len(short) == 1:
        return "initial"
    is_contraction = short[-1] == long[-1] and LCSseq.similarity(short, long) == len(short)
    return "abbreviation" if is_contraction or long.startswith(short) else None


def _take_runs(words: list[str], others: list[str]) -> list[tuple[str, str, str]]:
    """Removes each of `words` that joins or abbreviates a run of `others`, along with the run."""
    found = []
    for word in words[:] if len(others) > 1 else ():
        starts = (at for at, other in enumerate(others) if other[0] == word[0])
        if match := next(filter(None, (_run_at(word, others, start) for start in starts)), None):
            kind, run = match
            found.append((kind, word, " ".join(others[run])))
            words.remove(word)
            del others[run]
    return found


def _run_at(word: str, others: list[str], start: int) -> tuple[str, slice] | None:
    joined = initials = main_initials = ""
    for stop, other in enumerate(others[start:], start + 1):
        joined, initials = joined + other, initials + other[0]
        main_initials += "" if other in _FUNCTION_WORDS else other[0]
        if stop - start > 1 and not word.isdigit() and word in (joined, initials, main_initials):
            return "spacing" if word == joined else "acronym", slice(start, stop)
    return None


def _words(folded: str) -> list[str]:
    if "." in folded:
        folded = _DOTTED.sub(lambda letters: letters[0].replace(".", "") + " ", folded)
    spoken = _NUMBER.sub(r" \1 ", _SHARP.sub(" sharp", folded).translate(_SPOKEN_SYMBOLS))
    words = folded_words(spoken)[:_MOST_WORDS]
    for at, word in enumerate(words):
        # I, V and X are initials, unless they end the name.
        if word in _NUMBER_OF and (len(word) > 1 or 0 < at == len(words) - 1):
            word = _NUMBER_OF[word]
        words[at] = sys.intern(_GENERATIONS.get(word, word))
    return words


def _joined(words: Sequence[str]) -> str:
    """Without spaces, but a number is closed by one: "2 11" is not "21 1"."""
    return "".join([f"{word} " if word.isdigit() else word for word in words])


def _is_numeral(word: str) -> bool:
    return word.isdigit() or word in _GENERATIONS
