"""Folds a name, so that spellings which a reader takes for the same compare as equal.

Search, spelling hints, the notes on new or similar names, and the search for duplicates all fold
this way. Folding never decides what a name refers to: names are stored and looked up as written.
"""

import functools
import re
import unicodedata

_ASCII_WORDS = re.compile(r"[a-z0-9]+").findall
# Unicode does not decompose a letter with a stroke or a hook, but its name gives the base letter.
_MODIFIED_LETTER = re.compile(r"LATIN SMALL LETTER (?:DOTLESS )?([A-Z])(?: WITH .+)?")
_PLAIN_FORMS = {
    **{"æ": "ae", "œ": "oe", "ð": "d", "þ": "th", "ŋ": "n", "ə": "e"},
    **dict.fromkeys("‘’ʼʻ", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("‐‒–—−", "-"),
}
# From Devanagari to Myanmar, and in kana, a combining mark is part of the spelling.
_SPELLING_MARKS = re.compile("[\u0900-\u109f\u3099\u309a]")


def fold(name: str) -> str:
    """`name` without case, accents or typographic forms, and with single spaces.

    An underscore counts as a space, and other punctuation stays: "Łukasz_O'Neil" gives
    "lukasz o'neil".
    """
    if not name.isascii():
        name = "".join(map(_plain_form, unicodedata.normalize("NFKD", name).casefold()))
    return " ".join(name.lower().replace("_", " ").split())


def folded_words(name: str) -> list[str]:
    """The words of `fold(name)`, in order. Punctuation and symbols separate words."""
    folded = fold(name)
    if folded.isascii():
        return _ASCII_WORDS(folded)
    return "".join(map(_space_unless_in_word, folded)).split()


@functools.cache
def _plain_form(character: str) -> str:
    if unicodedata.combining(character) and not _SPELLING_MARKS.match(character):
        return ""
    if modified := _MODIFIED_LETTER.fullmatch(unicodedata.name(character, "")):
        return modified[1].lower()
    return _PLAIN_FORMS.get(character, character)


@functools.cache
def _space_unless_in_word(character: str) -> str:
    is_letter_mark_or_number = unicodedata.category(character)[0] in "LMN"
    return character if is_letter_mark_or_number else " "
