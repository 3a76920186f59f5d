"""The `demo` graph: an invented world of robots and workshops, with planted rules.

The facts of the three relations in `RULES` follow from paths of other facts, apart from some
noise. Dev and test are drawn from those that do follow, so every query there has an explanation.
"""

import collections
import dataclasses
import hashlib
import itertools
from collections.abc import Sequence

import numpy as np

from kgjax.data.facts import Facts, Splits, Triple
from kgjax.data.splits import hold_out


@dataclasses.dataclass(frozen=True)
class Rule:
    """`relation` links the two ends of every path along `steps`: (relation, inverse) pairs."""

    relation: str
    steps: tuple[tuple[str, bool], ...]


RULES = (
    Rule("lives_in", (("works_for", False), ("based_in", False))),
    Rule("repairs", (("works_for", False), ("made_by", True))),
    Rule("speaks", (("built_in", False), ("lies_on", False), ("has_language", False))),
)

_SPLIT_FACTS = 120
_PERCENT_FOLLOWING = 90
_PERCENT_NOISE = 4

_METALS = "Brass Chrome Cobalt Copper Iron Nickel Pewter Silver Steel Tin Titanium Zinc Bronze Gold"
_ANIMALS = (
    "Badger Beetle Crane Cricket Ferret Finch Gecko Hare Heron Lynx Magpie Marten Mole Moth Newt "
    "Otter Owl Stoat Toad Wren"
)
_PLACES = "Amber Bramble Cinder Dusk Ember Fennel Gorse Hazel Juniper Mist Quill Thistle"
_MATERIALS = "Clockwork Crystal Magnetic Pocket Solar Steam Velvet Whistling"
_THINGS = "Abacus Bellows Compass Kettle Kite Lantern Loom Periscope Sundial Telescope Winch"


class _Dice:
    """Random choices that are the same under every version of Python and NumPy."""

    def __init__(self) -> None:
        self._throws = itertools.count()

    def below(self, limit: int) -> int:
        digest = hashlib.sha256(f"demo {next(self._throws)}".encode()).digest()
        return int.from_bytes(digest[:8], "big") % limit

    def chance(self, percent: int) -> bool:
        return self.below(100) < percent

    def pick(self, names: Sequence[str]) -> str:
        return names[self.below(len(names))]

    def pick_popular(self, names: Sequence[str]) -> str:
        """Favors the first names, which makes hubs of them."""
        return names[self.below(1 + self.below(len(names)))]


def generate() -> tuple[Splits, dict[str, tuple[str]]]:
    """Returns the demo's splits and each entity's type."""
    dice = _Dice()
    world = _entities()
    facts = _base_facts(world, dice)
    type_of = {name: kind for kind, names in world.items() for name in names}
    implied: set[Triple] = set()
    for rule in RULES:
        consequences = _consequences(rule, facts)
        implied.update(fact for fact in consequences if dice.chance(_PERCENT_FOLLOWING))
        answers = world[type_of[consequences[0][2]]]
        for _ in range(len(consequences) * _PERCENT_NOISE // 100):
            facts.add((dice.pick(world["robot"]), rule.relation, dice.pick(answers)))

    rows = sorted(facts | implied)
    ids = np.unique(np.ravel(rows), return_inverse=True)[1].reshape(-1, 3)
    held = hold_out(ids, 2 * _SPLIT_FACTS, 0, np.array([row in implied for row in rows]))
    drawn = sorted(itertools.compress(rows, held), key=lambda _: dice.below(2**32))
    splits = Splits(
        train=Facts.of(itertools.compress(rows, ~held)),
        dev=Facts.of(drawn[:_SPLIT_FACTS]),
        test=Facts.of(drawn[_SPLIT_FACTS:]),
    )
    return splits, {name: (kind,) for name, kind in type_of.items()}


def _entities() -> dict[str, list[str]]:
    def combine(firsts: str, joint: str, seconds: str) -> list[str]:
        return [f"{a}{joint}{b}" for b in seconds.split() for a in firsts.split()]

    return {
        "robot": combine(_METALS, "_", _ANIMALS),
        "workshop": combine(_PLACES, "_", "Works Forge Foundry Mill Yard"),
        "gadget": combine(_MATERIALS, "_", _THINGS),
        "town": combine(_PLACES, "", "haven wick gate"),
        "island": combine(_PLACES, "_", "Isle"),
        "language": combine("Beep Buzz Chirp Click Clank Hum Ping Tick Whirr Zing", "", "ish"),
        "club": combine("Chess Choir Dance Garden Puzzle Sailing", "_", "Club"),
    }


def _base_facts(world: dict[str, list[str]], dice: _Dice) -> set[Triple]:
    """The facts that no rule implies. Clubs and friendships explain nothing: they distract."""
    facts: set[Triple] = set()
    for heads, relation, tails in (
        ("robot", "works_for", "workshop"),
        ("robot", "built_in", "town"),
        ("gadget", "made_by", "workshop"),
        ("workshop", "based_in", "town"),
        ("town", "lies_on", "island"),
        ("island", "has_language", "language"),
    ):
        # Dealt out in turn, so that every tail has a head and no rule's path ends early.
        shuffled = sorted(world[heads], key=lambda _: dice.below(2**32))
        facts.update(
            (head, relation, tail) for head, tail in zip(shuffled, itertools.cycle(world[tails]))
        )
    for robot in world["robot"]:
        facts.add((robot, "member_of", dice.pick_popular(world["club"])))
        if (friend := dice.pick_popular(world["robot"])) != robot:
            facts.add((robot, "friend_of", friend))
    for workshop in world["workshop"]:
        facts.add((workshop, "ships_to", dice.pick_popular(world["town"])))
    return facts


def _consequences(rule: Rule, facts: set[Triple]) -> list[Triple]:
    neighbors = collections.defaultdict(list)
    for head, relation, tail in facts:
        neighbors[head, relation, False].append(tail)
        neighbors[tail, relation, True].append(head)
    ends = {(entity, entity) for entity, _, _ in neighbors}
    for relation, inverse in rule.steps:
        ends = {(start, to) for start, end in ends for to in neighbors[end, relation, inverse]}
    return sorted((start, rule.relation, end) for start, end in ends)
