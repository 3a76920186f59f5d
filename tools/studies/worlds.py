"""Invented worlds whose whole truth is known. The confidence was fitted on none of their kind.

Each has one-to-one, one-to-many, inverse and symmetric relations, and rules that hold with a
given chance.
"""

import itertools
import random
from collections.abc import Callable, Iterator

Fact = tuple[str, str, str]
# Says whether a rule, by its name, holds in one more case.
Holds = Callable[[str], bool]


def _named(kind: str, count: int) -> list[str]:
    return [f"{kind}{number}" for number in range(count)]


def _both_ways(one: str, relation: str, other: str, back: str | None = None) -> list[Fact]:
    return [(one, relation, other), (other, back or relation, one)]


def families(dice: random.Random, holds: Holds) -> Iterator[Fact]:
    """Three generations. Children take their father's trade and their mother's town."""
    towns, trades, names = _named("town", 14), _named("trade", 9), map(str, itertools.count())
    town = {person: dice.choice(towns) for person in _named("elder", 70)}
    trade = {person: dice.choice(trades) for person in town}
    young = list(town)
    for _ in range(2):
        dice.shuffle(young)
        couples, young = list(zip(young[::2], young[1::2], strict=False)), []
        for man, woman in couples:
            yield from _both_ways(man, "spouse", woman)
            children = [f"child{next(names)}" for _ in range(dice.choice([1, 2, 2, 3]))]
            for child in children:
                yield from _both_ways(man, "father_of", child, "child_of")
                yield from _both_ways(woman, "mother_of", child, "child_of")
                town[child] = town[woman] if holds("town") else dice.choice(towns)
                trade[child] = trade[man] if holds("trade") else dice.choice(trades)
            yield from ((one, "sibling", two) for one, two in itertools.permutations(children, 2))
            young += children
    yield from ((person, "born_in", own) for person, own in town.items())
    yield from ((person, "works_as", own) for person, own in trade.items())


def firms(dice: random.Random, holds: Holds) -> Iterator[Fact]:
    """People live where their firm is, speak their town's language, and mostly have a desk."""
    towns, people = _named("town", 12), _named("person", 180)
    language = {town: dice.choice(_named("language", 6)) for town in towns}
    seat = {firm: dice.choice(towns) for firm in _named("firm", 30)}
    yield from ((town, "language", own) for town, own in language.items())
    yield from ((firm, "based_in", own) for firm, own in seat.items())
    for number, person in enumerate(people):
        firm = dice.choice(list(seat))
        home = seat[firm] if holds("home") else dice.choice(towns)
        yield from [*_both_ways(person, "works_for", firm, "employs"), (person, "lives_in", home)]
        yield (f"desk{number}", "desk_of", person)
        if holds("desk"):
            yield (person, "sits_at", f"desk{number}")
        if holds("language"):
            yield (person, "speaks", language[home])
    for _ in range(100):
        one, other = dice.sample(people, 2)
        yield from _both_ways(one, "friend_of", other)


def library(dice: random.Random, holds: Holds) -> Iterator[Fact]:
    """A book is of its first author's genre, and is printed where its publisher is."""
    genres, cities, books = _named("genre", 8), _named("city", 7), _named("book", 200)
    genre = {author: dice.choice(genres) for author in _named("author", 70)}
    city = {publisher: dice.choice(cities) for publisher in _named("publisher", 16)}
    yield from ((author, "known_for", own) for author, own in genre.items())
    yield from ((publisher, "office_in", own) for publisher, own in city.items())
    for number, book in enumerate(books):
        author, publisher = dice.choice(list(genre)), dice.choice(list(city))
        yield from [(author, "wrote", book), (book, "published_by", publisher)]
        yield from _both_ways(book, "number", f"isbn{number}", "identifies")
        yield (book, "genre", genre[author] if holds("genre") else dice.choice(genres))
        if holds("print"):
            yield (book, "printed_in", city[publisher])
        if holds("contract"):
            yield (author, "signed_with", publisher)
        if number % 5 == 1:
            yield from _both_ways(book, "bound_with", books[number - 1])
        yield from ((book, "cites", old) for old in dice.sample(books[:number], min(number, 1)))


KINDS = {kind.__name__: kind for kind in (families, firms, library)}


def world(kind: str, seed: int, is_sure: bool, hidden: float) -> tuple[list[Fact], set[Fact]]:
    """The facts that are shown, and all that are true.

    Unless `is_sure`, each rule holds with its own chance, from 0.5 to 1.
    """
    dice, chances = random.Random(f"{kind} {seed} {hidden}"), dict[str, float]()

    def holds(rule: str) -> bool:
        return is_sure or dice.random() < chances.setdefault(rule, dice.uniform(0.5, 1))

    true = sorted(set(KINDS[kind](dice, holds)))
    return [fact for fact in true if dice.random() >= hidden], set(true)
