"""Invents names: fresh ones, other forms of a name, and similar names of other things."""

import collections
import string
from random import Random
from typing import NamedTuple

from kgjax.data import Dataset

PERSON, ORGANIZATION, TITLE, PLACE, PHRASE = "person", "organization", "title", "place", "phrase"
STYLES = (PERSON, ORGANIZATION, TITLE, PLACE, PHRASE)
_LEGAL_FORMS = (
    "Inc.",
    "Inc",
    "Ltd",
    "Ltd.",
    "LLC",
    "Corporation",
    "Corp.",
    "Company",
    "GmbH",
    "AG",
)
_CLASS_WORDS = {
    PERSON: ("Foundation", "Band", "Award", "Show", "Museum", "Productions", "Family"),
    ORGANIZATION: ("Group", "Records", "University", "Bank", "Studios", "Systems", "College", "FC"),
    TITLE: ("Returns", "Live", "Tour", "Pro", "Plus", "Series", "Award", "Collection"),
    PLACE: ("County", "City", "Island", "River", "State", "Airport", "Valley", "Province"),
    PHRASE: ("system", "market", "sales", "services", "products", "line", "program", "industry"),
}
_MODIFIERS = ("North", "South", "East", "West", "New", "Old", "Great", "Best", "National", "Royal")
_QUALIFIERS = ("film", "album", "song", "band", "novel", "musician", "company", "town", "actor")
_ACCENTED = str.maketrans("aeoun", "áéöüñ")


class Vocabulary(NamedTuple):
    """Words of real names, each as often as it is used, so that a draw follows Zipf's law."""

    given_names: list[str]
    family_names: list[str]
    places: list[str]
    words: list[str]

    @classmethod
    def of(cls, nell: Dataset) -> "Vocabulary":
        by_type = collections.defaultdict(list)
        for entity in nell.entities:
            _, kind, *words = [*entity.split("_"), ""]
            if (words := words[:-1]) and all(word.isalpha() and len(word) > 2 for word in words):
                by_type[kind].append(words)
        kinds = ("person", "athlete", "writer", "coach", "journalist", "politicianus")
        people = [words for kind in kinds for words in by_type[kind] if len(words) == 2]
        common = ("book", "movie", "academicfield", "profession", "visualizablething", "weapon")
        return cls(
            [given for given, _ in people],
            [family for _, family in people],
            [" ".join(words) for words in by_type["city"]],
            [w for kind in common for words in by_type[kind] for w in words if w != "the"],
        )


class Namer:
    """Draws names from a vocabulary."""

    def __init__(self, vocabulary: Vocabulary, random: Random) -> None:
        self.vocabulary, self._random = vocabulary, random

    def words(self, count: int) -> str:
        """Some common words."""
        return " ".join(self._random.choices(self.vocabulary.words, k=count))

    def fresh(self, style: str) -> str:
        """A name in one of `STYLES`."""
        pick, chance, vocabulary = self._random.choice, self._random.random, self.vocabulary
        if style == PERSON:
            middle = [pick(vocabulary.given_names)] * (chance() < 0.15)
            return " ".join(
                [pick(vocabulary.given_names), *middle, pick(vocabulary.family_names)]
            ).title()
        if style != PLACE and chance() < 0.03:
            return "".join(pick(vocabulary.words)[0] for _ in range(pick([2, 3, 3, 3, 4]))).upper()
        if style == PLACE:
            return pick(vocabulary.places).title()
        if style == ORGANIZATION:
            stem = pick([pick(vocabulary.family_names), pick(vocabulary.places), self.words(2)])
            kind = pick(_CLASS_WORDS[style])
            name = pick([stem.title(), f"{stem.title()} {kind}", f"{kind} of {stem.title()}"])
            return f"{name} {pick(_LEGAL_FORMS)}" if chance() < 0.15 else name
        words = self.words(pick([1, 1, 2, 2, 2, 3, 4]))
        if style == PHRASE:
            return words
        return (
            pick(["", "", "", "The "])
            + words.title()
            + pick(["", "", "", f" of {self.words(1).title()}"])
        )

    def relative(self, name: str, style: str) -> str:
        """A name like `name` for another thing, which is to be in `style`."""
        pick, words = self._random.choice, name.split(" (")[0].split()
        name, fresh = " ".join(words), self.fresh(style).split()
        if style == PERSON:
            forms = [[fresh[0], words[-1]]] * 8 + [[words[0], fresh[-1]]] * 2
            forms += [[*words, pick(["Jr.", "II", "III"])], [words[0], fresh[0], *words[1:]]]
            return " ".join(pick(forms))
        at, number = self._random.randrange(len(words)), self._random.randrange(2, 9)
        numbered = [word for word in words if not word.isdigit()]
        forms = [
            *[[*words, pick(_CLASS_WORDS[style])]] * 3,
            *[[*words, fresh[-1]]] * 2,
            *[[*words[:at], fresh[-1], *words[at + 1 :]]] * 3,
            [pick(_MODIFIERS), *words],
            [fresh[0], *words],
            [pick(_CLASS_WORDS[style]), "of", *words],
            [*words, "for", *fresh],
            [*numbered, pick([str(number), str(number), "II", "III"])],
            [str(self._random.randrange(1950, 2020)), *numbered],
            [*words, f"({pick(_QUALIFIERS)})"] if style == TITLE else fresh,
            words[: max(at, 1)] if len(words) > 2 else fresh,
        ]
        # Now and then only a letter tells two things apart, as with Iran and Iraq.
        if style != TITLE and self._random.random() < 0.03:
            return self._misspelled(words)
        return " ".join(pick(forms))

    def variant(self, name: str, style: str) -> str:
        """Another way to write `name`. Now and then it is the same, or has nothing in common."""
        ways = {
            self._recased: 3,
            self._misspelled: 3,
            self._shortened: 2,
            self._with_initial: 3 if style == PERSON else 1,
            self._abbreviated: 1,
            self._punctuated: 1,
            self._qualified: 1,
            self._reordered: 1.5 if style == PERSON else 0.3,
            self._with_middle_name: 1.5 * (style == PERSON),
            self._with_legal_form: 5 * (style == ORGANIZATION),
            self._as_acronym: 1.5 * (style in (ORGANIZATION, PHRASE)),
            self._inflected: 4 if style == PHRASE else 0.3 * (style != PERSON),
        }
        draw = self._random.random()
        if not name or draw < 0.08:
            return name
        if draw < 0.18:
            return self.fresh(style)
        for way in self._random.choices(list(ways), list(ways.values()), k=1 + (draw > 0.87)):
            name = way(name.split())
        return name

    def translated(self, name: str, lexicon: dict[str, str]) -> str:
        """`name` in an invented language, which has cognates and words of its own."""
        words = name.split()
        for word in words:
            cognate = word[: max(len(word) - 2, 3)] + self._random.choice(["e", "ie", "que", "o"])
            forms = [word, cognate, cognate, self.words(1)] if word.isalpha() else [word]
            lexicon.setdefault(word, self._random.choice(forms))
        words = [lexicon[word] for word in words]
        if len(words) > 1 and self._random.random() < 0.5:
            words = [words[-1], *["de"] * self._random.randrange(2), *words[:-1]]
        return " ".join(words)

    def _recased(self, words: list[str]) -> str:
        name = " ".join(words)
        forms = [name.lower(), name.upper(), name.title()]
        return self._random.choice([form for form in forms if form != name] or forms)

    def _misspelled(self, words: list[str]) -> str:
        name, letter = " ".join(words), self._random.choice(string.ascii_lowercase)
        at = self._random.randrange(len(name))
        if len(name) < 4 or not name[at].isalpha():
            return self._recased(words)
        start, here, end = name[:at], name[at], name[at + 1 :]
        edits = [end, letter + end, here + letter + end, end[:1] + here + end[1:]]
        return start + self._random.choice(edits)

    def _shortened(self, words: list[str]) -> str:
        if len(words) == 1:
            return self._misspelled(words)
        del words[self._random.randrange(len(words))]
        return " ".join(words)

    def _with_initial(self, words: list[str]) -> str:
        if len(words) == 1:
            return self._recased(words)
        at = self._random.choice([0, 0, 0, self._random.randrange(len(words))])
        return " ".join([*words[:at], f"{words[at][0]}.", *words[at + 1 :]])

    def _abbreviated(self, words: list[str]) -> str:
        at = self._random.randrange(max(len(words) - 1, 1))
        if len(words) == 1 or len(word := words[at]) < 6:
            return self._misspelled(words)
        words[at] = self._random.choice(
            [word[:3], word[:4], word[:3] + word[-1], word[:2] + word[3]]
        )
        return " ".join(words)

    def _punctuated(self, words: list[str]) -> str:
        name = " ".join(words)
        forms = ["-".join(words), "".join(words), name.translate(_ACCENTED), f"The {name}"]
        return self._random.choice(forms)

    def _qualified(self, words: list[str]) -> str:
        name, pick = " ".join(words), self._random.choice
        if " (" in name:
            return name.split(" (")[0]
        return name + pick([f" ({pick(_QUALIFIERS)})", f", {self.fresh(PLACE)}"])

    def _reordered(self, words: list[str]) -> str:
        return f"{words[-1]}, {' '.join(words[:-1])}".strip(", ")

    def _with_middle_name(self, words: list[str]) -> str:
        middle = self._random.choice(self.vocabulary.given_names).title()
        return " ".join([words[0], self._random.choice([middle, f"{middle[0]}."]), *words[1:]])

    def _with_legal_form(self, words: list[str]) -> str:
        bare = [word for word in words if word not in _LEGAL_FORMS] or words
        extra = [self.words(1).title()] * (self._random.random() < 0.2)
        return " ".join([*bare, *extra, self._random.choice(_LEGAL_FORMS)])

    def _as_acronym(self, words: list[str]) -> str:
        initials = [word[0].upper() for word in words if word not in ("of", "for", "The")]
        if len(initials) < 2:
            return self._recased(words)
        return self._random.choice(["", "", "."]).join(initials)

    def _inflected(self, words: list[str]) -> str:
        name = " ".join(words)
        return name[:-1] if name.endswith("s") and len(name) > 3 else f"{name}s"
