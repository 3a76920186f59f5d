"""Plants duplicates in a clean world: single entities and relations, or a whole second source."""

import collections
from random import Random

from tools.weights.duplicates import relation_naming
from tools.weights.duplicates.clean_worlds import style_of
from tools.weights.duplicates.naming import PERSON, Namer
from tools.weights.duplicates.world import World


def split_entities(world: World, namer: Namer, random: Random, share: float) -> None:
    """Gives a `share` of the entities copies, which take or repeat some of their facts."""
    repeated, least_degree = random.choice([0, 0, 0, 0.1, 0.5, 0.95]), random.choice([1, 2, 4])
    degrees = collections.Counter(end for head, _, tail in world.facts for end in (head, tail))
    degrees.update(head for head, _, _ in world.values)
    eligible = [at for at, degree in degrees.items() if degree >= least_degree]
    # Often the entities that are mentioned most are the ones that are misspelled.
    power, count = random.choice([0, 0, 0.5, 1]), round(share * len(degrees))
    chosen = random.choices(eligible, [degrees[at] ** power for at in eligible], k=count)
    # Duplicates come from names that are typed or extracted, and more rarely from ids.
    chosen = [
        at for at in dict.fromkeys(chosen) if world.entities[at].name or random.random() < 0.3
    ]
    chosen += chosen[: count // 8]
    if share and not world.has_namesakes:
        # The subjects of a text are named in several ways.
        hubs = [at for at, degree in degrees.most_common(10) if degree > 30]
        chosen += [at for at in hubs for _ in range(random.randrange(3))]
    copies, renamed = collections.defaultdict(list), set[int]()
    for at in chosen:
        entity = world.entities[at]
        name = namer.variant(entity.name, style_of(entity.kind))
        while name and name == entity.name and not world.has_namesakes:
            name = namer.variant(name, style_of(entity.kind))
        copy = world.add_copy(at, name)
        _reword(world, copy, namer, random)
        if entity.name.lower()[:3] != name.lower()[:3] or not name:
            renamed.add(at)
        copies[at].append((copy, random.uniform(0.02 if degrees[at] > 30 else 0.1, 0.5)))

    def holders(at: int, repeated: float) -> list[int]:
        for copy, taken in copies.get(at, ()):
            if random.random() < repeated:
                return [at, copy]
            if random.random() < taken:
                return [copy]
        return [at]

    world.facts = [
        (head, relation, tail)
        for old_head, relation, old_tail in world.facts
        for head in holders(old_head, repeated)
        # Two spellings may be listed side by side, but two unlike names seldom are.
        for tail in holders(old_tail, min(repeated, 0.1) if old_tail in renamed else repeated)
    ]
    _link_some_copies(world, {copy: at for at in copies for copy, _ in copies[at]}, random)
    # A row that is entered twice repeats most of its cells, with a slip here and there.
    repeated_values = random.choice([0, 0.5, 0.9, 0.9])
    world.values = [
        (holder, relation, f"{value}?" if holder != at and random.random() < 0.07 else value)
        for at, relation, value in world.values
        for holder in holders(at, repeated_values)
    ]


def split_relations(world: World, namer: Namer, random: Random, share: float) -> None:
    """Gives a `share` of the relations a synonym or an inverse."""
    attributes = {relation for _, relation, _ in world.values}
    known, plans = set(world.relations()), {}
    for relation in world.relations():
        if "." in relation:  # A table has no second column for the same thing.
            continue
        is_inverted = relation not in attributes and random.random() < 0.35
        rename = relation_naming.inverse if is_inverted else relation_naming.synonym
        if random.random() < share and (name := rename(relation, namer, random)) not in known:
            known.add(name)
            original, was_inverted = world.meaning(relation)
            world.meanings[name] = original, was_inverted != is_inverted
            repeated = random.choice([0, 0, 0.1, 0.5, 1 if is_inverted else 0.2])
            plans[relation] = name, is_inverted, repeated, random.uniform(0.2, 0.5)

    def restated(rows: list) -> list:
        found = []
        for head, relation, tail in rows:
            name, is_inverted, repeated, taken = plans.get(relation, ("", False, 0, 0))
            is_repeated, is_taken = random.random() < repeated, random.random() < taken
            if is_repeated or is_taken:
                found.append((tail, name, head) if is_inverted else (head, name, tail))
            if is_repeated or not is_taken:
                found.append((head, relation, tail))
        return found

    world.facts, world.values = restated(world.facts), restated(world.values)


def add_second_source(world: World, namer: Namer, random: Random) -> None:
    """Makes two overlapping samples of the world. The second has its own names and schema."""
    overlap, kept = random.uniform(0.3, 0.95), random.uniform(0.35, 0.85)
    same_name, translates = random.uniform(0.2, 0.7), random.random() < 0.6
    own_schema, shares_nodes = random.random() < 0.75, random.random() < 0.2
    mistaken = random.choice([0, 0.1, 0.2])
    first, second, lexicon = set[int](), dict[int, int](), dict[str, str]()
    for at, entity in enumerate(world.entities[:]):
        is_in_both = random.random() < overlap
        if is_in_both or random.random() < 0.5:
            first.add(at)
            if not is_in_both:
                continue
        name, style = entity.name, style_of(entity.kind)
        if translates and style != PERSON and random.random() > same_name:
            name = namer.translated(name, lexicon)
        elif random.random() > (0.8 if translates else same_name):
            name = namer.variant(name, style)
        is_shared = shares_nodes and name == entity.name and random.random() < 0.5
        second[at] = at if is_shared else world.add_copy(at, name)
        if not is_shared:
            _reword(world, second[at], namer, random)
            world.entities[second[at]].kind += " too" * own_schema

    attributes, known = {relation for _, relation, _ in world.values}, set(world.relations())
    schema: dict[str, list[tuple[str, bool]]] = collections.defaultdict(list)
    for relation in world.relations():
        for _ in range(random.choice([1, 1, 1, 2]) * own_schema):
            is_inverted = relation not in attributes and random.random() < 0.15
            rename = relation_naming.inverse if is_inverted else relation_naming.synonym
            name = namer.words(2) if translates else rename(relation.split(".")[-1], namer, random)
            if name not in known:
                known.add(name)
                original, was_inverted = world.meaning(relation)
                world.meanings[name] = original, was_inverted != is_inverted
                schema[relation].append((name, is_inverted))

    facts, values = world.facts, world.values
    world.facts = [f for f in facts if f[0] in first and f[2] in first and random.random() < kept]
    world.values = [value for value in values if value[0] in first and random.random() < kept]
    # The sources also disagree: one gives the town where the other gives the country.
    tails = collections.defaultdict(list)
    for _, relation, tail in facts:
        tails[relation].append(tail)
    for head, relation, tail in facts:
        tail = random.choice(tails[relation]) if random.random() < mistaken else tail
        if head in second and tail in second and random.random() < kept:
            name, is_inverted = random.choice(schema[relation] or [(relation, False)])
            head, tail = (tail, head) if is_inverted else (head, tail)
            world.facts.append((second[head], name, second[tail]))
    for head, relation, value in values:
        if head in second and random.random() < kept:
            name, _ = random.choice(schema[relation] or [(relation, False)])
            world.values.append((second[head], name, value + "?" * (random.random() < 0.07)))


def _link_some_copies(world: World, originals: dict[int, int], random: Random) -> None:
    """An extractor may call two names aliases, not always rightly, or link them in other ways."""
    if world.has_namesakes or not world.facts:
        return
    degrees = collections.Counter(end for head, _, tail in world.facts for end in (head, tail))
    alias, share = random.choice(["also known as", "same as"]), random.choice([0, 0.1, 0.3])
    facts = world.facts[:]
    for copy, original in originals.items():
        if random.random() < share:
            world.facts.append((copy, alias, original))
        if random.random() < share * min(degrees[copy] / 10, 2):
            world.facts.append((copy, random.choice(facts)[1], original))
        if random.random() < share / 5:
            head, _, tail = random.choice(facts)
            world.facts.append((head, alias, tail))


def _reword(world: World, copy: int, namer: Namer, random: Random) -> None:
    """A copy has no description, the same one, or one that shares some of the words."""
    entity, kept = world.entities[copy], random.choice([0, 0.3, 0.6, 0.8, 1])
    words = entity.description.split() if kept else []
    entity.description = " ".join(w if random.random() < kept else namer.words(1) for w in words)
