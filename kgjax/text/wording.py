"""What each entity is called and how it is described, and the words of that, in any script."""

import collections
import functools
import re
import unicodedata
import urllib.parse
from collections.abc import Mapping, Sequence
from typing import NamedTuple

# The rest of a longer text is not read.
_LONGEST_TEXT = 2000
# More names than this that differ only in their numbers, like person_1, are ids.
_SERIES = 8
_LEAST_LETTERS = 3
# Thai, Lao, Myanmar, Khmer, kana, Han and Hangul, in which spaces do not set words apart.
_HAN = "\u3400-\u4dbf\u4e00-\u9fff\U00020000-\U000323af"
_UNSPACED = f"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3041-\u30fa\u30fc{_HAN}\uac00-\ud7af"
_IS_HAN, _IS_UNSPACED = re.compile(f"[{_HAN}]").match, re.compile(f"[{_UNSPACED}]").match
_ASCII_WORDS = re.compile(r"[a-z0-9]+").findall
_ACCENTS = re.compile("[\u0300-\u036f]")
_NAMESPACE = re.compile(r"(?:\w[\w+.-]*:/|/)\S*[/#](?=[^/#>])|urn:\S*:|[\w.-]+::?(?=[^\s_:])")
_HUMP = re.compile(r"(?<=[a-zß-öø-ÿа-я])(?=[A-ZÀ-ÖØ-ÞА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_DIGIT, _NUMBERED = re.compile(r"\d"), re.compile(r"\d+")
_PARTS = re.compile(r"[^\W_]+").findall
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ie[sd]|ings?|e[sd]?|ly|y|(?<![su])s)$")
_DOUBLED = re.compile(r"(?<=[a-z]{2}([b-df-hj-np-tv-z]))\1$")


class Wording(NamedTuple):
    """The text of E entities. An entity that has none, or only an id, has "".

    Attributes:
      names: [E] its label, or else its own name in plain words.
      descriptions: [E]
    """

    names: list[str]
    descriptions: list[str]

    @classmethod
    def of(
        cls, entities: Sequence[str], labels: Mapping[str, str], descriptions: Mapping[str, str]
    ) -> "Wording":
        names = _without_ids([spelled_out(entity) for entity in entities])
        for at, entity in enumerate(entities if labels else ()):
            if (label := labels.get(entity)) and label != entity:
                names[at] = label[:_LONGEST_TEXT].replace("_", " ")
        return cls(names, [descriptions.get(entity, "")[:_LONGEST_TEXT] for entity in entities])

    def sentences(self) -> list[str]:
        """[E] each name with its description, as an encoder reads them."""
        return [
            text if text.startswith(name) else f"{name}, {text}" if text else name
            for name, text in zip(self.names, self.descriptions, strict=True)
        ]


def spelled_out(name: str) -> str:
    """An IRI's last part, with spaces for its underscores and between the humps of camelCase."""
    name = name[:_LONGEST_TEXT].strip("<>")
    if found := _NAMESPACE.match(name):
        name = urllib.parse.unquote(name[found.end() :])
    name = name.replace("_", " ")
    return name if name.islower() or name.istitle() else _HUMP.sub(" ", name)


def _without_ids(names: list[str]) -> list[str]:
    numbered = {
        at: _NUMBERED.sub("0", name) for at, name in enumerate(names) if _DIGIT.search(name)
    }
    series = collections.Counter(numbered.values())
    for at, pattern in numbered.items():
        if series[pattern] > _SERIES or _is_code(names[at]):
            names[at] = ""
    return names


def _is_code(name: str) -> bool:
    """Whether a name with a digit is mostly not words, as Q42, 0d_kd and a UUID are."""
    parts = _PARTS(name)
    spelled = [len(part) for part in parts if part.isalpha() or _IS_UNSPACED(part)]
    return max(spelled, default=0) < _LEAST_LETTERS or 5 * sum(spelled) < 2 * sum(map(len, parts))


@functools.cache
def _any_words() -> re.Pattern[str]:
    """To `re`, the vowel signs of Indic scripts are no part of a word."""
    marks = "".join(c for c in map(chr, range(0x370, 0x2000)) if unicodedata.category(c)[0] == "M")
    return re.compile(rf"[{_UNSPACED}]+|(?:[^\W_{_UNSPACED}]|[{marks}])+")


def words_of(text: str) -> list[str]:
    """In order, without case or accents. A script with no spaces gives each pair of characters."""
    if text.isascii():
        return _ASCII_WORDS(text.lower())
    text = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())
    words: list[str] = []
    for run in _any_words().findall(unicodedata.normalize("NFC", text)):
        if len(run) == 1 or not _IS_UNSPACED(run):
            words.append(run)
            continue
        for at, character in enumerate(run):
            words += [character] * bool(_IS_HAN(character))  # One of those is often a word.
            words += [run[at : at + 2]] * (at + 1 < len(run))
    return words


def stem_of(word: str) -> str:
    """Without a common English ending. Other languages' forms meet in their first letters."""
    return _DOUBLED.sub("", _ENDING.sub("", word))
