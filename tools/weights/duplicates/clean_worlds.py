"""Graphs with no duplicates but many look-alikes: parts of real graphs, and generated ones."""

import collections
import functools
import json
from collections.abc import Callable
from random import Random

import numpy as np

from kgjax.curation.duplicates.entity_names import Name
from kgjax.data import Dataset, load_dataset
from kgjax.data.named.download import cache_folder
from kgjax.text.wording import stem_of
from tools.weights.duplicates.naming import (
    ORGANIZATION,
    PERSON,
    PHRASE,
    PLACE,
    STYLES,
    TITLE,
    Namer,
)
from tools.weights.duplicates.relation_naming import fresh_phrases
from tools.weights.duplicates.world import World

benchmark = functools.cache(load_dataset)


def style_of(kind: str) -> str:
    """The style of a kind's names. Kinds are named after it, as "person 3" is."""
    return next((style for style in STYLES if kind.startswith(style)), TITLE)


def nell(namer: Namer, random: Random, size: int) -> World:
    """NELL-995 with its own names, less its many real duplicates, as far as they can be told."""
    dataset = benchmark("nell995")
    world, originals = _part_of(dataset, random, size)
    for entity, original in zip(world.entities, originals, strict=True):
        _, kind, *words = [*dataset.entities[original].split("_"), ""]
        is_person = kind.startswith(("person", "athlete", "coach", "writer", "politician", "ceo"))
        entity.name = " ".join(words).strip().title()
        entity.kind = f"{PERSON if is_person else random.choice(STYLES[1:])} {kind}"
    # A name that is another's start or end is often the same thing, as "Yankees" is.
    degrees = collections.Counter(end for head, _, tail in world.facts for end in (head, tail))
    taken, parts, kept = set[str](), set[str](), set[int]()
    for at, _ in degrees.most_common():
        words = world.entities[at].name.removeprefix("The ").removesuffix("s").split()
        cuts = range(len(words))
        ends = {"".join(part) for cut in cuts for part in (words[cut:], words[: cut + 1])}
        if words and "".join(words) not in parts and not ends & taken:
            kept.add(at)
            taken.add("".join(words))
            parts |= ends
    world.facts = [fact for fact in world.facts if fact[0] in kept and fact[2] in kept]
    world.names_relations = False
    return world


def wordnet(namer: Namer, random: Random, size: int) -> World:
    """WN18RR with its words and definitions. The senses of one word are namesakes."""
    dataset = benchmark("wn18rr")
    world, originals = _part_of(dataset, random, size)
    has_descriptions = random.random() < 0.7
    for entity, original in zip(world.entities, originals, strict=True):
        word, _, definition = _wordnet_texts().get(dataset.entities[original], "").partition(", ")
        entity.name, entity.kind, entity.description = word, PHRASE, definition * has_descriptions
    return world


def wikidata(namer: Namer, random: Random, size: int) -> World:
    """CoDEx-S, which is dense, under invented names."""
    labels = json.loads((cache_folder(None) / "codex_s" / "relations.json").read_text())
    world, _ = _part_of(benchmark("codex_s"), random, size)
    share = random.choice([0.4, 1])
    world.facts = [(h, labels[r]["label"], t) for h, r, t in world.facts if random.random() < share]
    _name_all(world, namer, random)
    return world


def purchases(namer: Namer, random: Random, size: int) -> World:
    """Amazon Cellphones, in which many entities are alike in all their facts. Some get names."""
    world, _ = _part_of(benchmark("amazon_cellphones"), random, size)
    _name_all(world, namer, random)
    _forget_some_names(world, random, 0.5)
    return world


def ontology(namer: Namer, random: Random, size: int) -> World:
    """UMLS, in which nearly all classes are linked, and relations imply each other."""
    dataset = benchmark("umls")
    world, originals = _part_of(dataset, random, size)
    for entity, original in zip(world.entities, originals, strict=True):
        entity.name, entity.kind = dataset.entities[original].replace("_", " "), PHRASE
    share = random.choice([0.2, 0.5, 1])
    world.facts = [fact for fact in world.facts if random.random() < share]
    return world


def genealogy(namer: Namer, random: Random, size: int) -> World:
    """Families over generations, with so few names that namesakes are often close kin."""
    world, vocabulary = World(), namer.vocabulary
    given = random.sample(vocabulary.given_names, random.choice([12, 40, 200]))
    families = random.sample(vocabulary.family_names, random.choice([15, 150]))
    places = [world.add(namer.fresh(PLACE), PLACE) for _ in range(size // 40)]
    dated, lists_children = random.choice([0, 0.5, 0.9]), random.random() < 0.4

    def person(family: str, year: int, place: int) -> int:
        at = world.add(f"{random.choice(given)} {family}".title(), PERSON)
        for relation, start in (("birth date", year), ("death date", year + random.randrange(90))):
            if random.random() < dated:
                world.values.append((at, relation, f"{start}-{random.randrange(365)}"))
        if random.random() < 0.6:
            world.facts.append(
                (at, "born in", random.choice([place, place, random.choice(places)]))
            )
        return at

    waiting: collections.deque[tuple[int, str, int, int]] = collections.deque()
    while len(world.entities) < size:
        if len(waiting) < 10:
            family, place = random.choice(families), random.choice(places)
            waiting.append((person(family, 1600, place), family, 1600, place))
        father, family, year, place = waiting.popleft()
        mother = person(random.choice(families), year + random.randrange(6), place)
        world.facts.append((father, "married to", mother))
        for _ in range(random.randrange(6)):
            child = person(family, born := year + random.randrange(20, 40), place)
            world.facts += [(child, "father", father), (child, "mother", mother)]
            world.facts += [(father, "child", child), (mother, "child", child)] * lists_children
            waiting.extend([(child, family, born, place)] * (random.random() < 0.45))
    return world


def studios(namer: Namer, random: Random, size: int) -> World:
    """Teams and their works. Colleagues share nearly all their facts, and so do a series' parts."""
    world, people = World(), list[int]()
    places = [world.add(namer.fresh(PLACE), PLACE) for _ in range(size // 60)]
    genres = [world.add(namer.fresh(PHRASE), PHRASE) for _ in range(20)]
    roles = random.sample(
        ["written by", "produced by", "directed by", "stars"], random.randint(1, 4)
    )
    has_values, has_texts, has_genres = (random.random() < 0.5 for _ in range(3))
    output, main_share = random.choice([3, 8, 20]), random.choice([0.6, 0.8, 1, 1])
    guest_counts = random.choice([[0], [0, 0, 1, 2], [0, 0, 1, 2]])
    while len(world.entities) < size:
        studio = world.add(namer.fresh(ORGANIZATION), ORGANIZATION)
        team = [world.add(namer.fresh(PERSON), PERSON) for _ in range(random.randint(1, 6))]
        people += team
        world.facts += [(studio, "has member", member) for member in team if random.random() < 0.7]
        world.facts += [(at, "based in", random.choice(places)) for at in team if has_genres]
        for number in range(1 + int(random.expovariate(1 / output))):
            if number % 5 == 0:
                series, year = (
                    world.add(namer.fresh(TITLE), f"{TITLE} series"),
                    random.randrange(60),
                )
                world.facts.append((series, "made by", studio))
                world.values += [(series, "release date", f"{year}-{number}")] * has_values
            work = world.add(namer.fresh(TITLE), f"{TITLE} work")
            world.facts.append((series, "has part", work))
            world.facts += [(work, "genre", random.choice(genres))] * has_genres
            world.values += [(work, "length", str(random.randrange(120, 400)))] * has_values
            for role, share in zip(roles, (main_share, 0.3, 0.2, 0.5), strict=False):
                guests = random.choices(people, k=random.choice(guest_counts))
                world.facts += [(work, role, at) for at in team + guests if random.random() < share]
    _add_relatives(world, namer, random)
    if has_texts:
        _describe(world, namer, random)
    else:
        _forget_some_names(world, random, 0.5)
    return world


def shop(namer: Namer, random: Random, size: int) -> World:
    """Related tables. Rows have values, orders have no names, and households share an address."""
    world = World()
    towns = [world.add(namer.fresh(PLACE), PLACE) for _ in range(30)]
    products = [world.add(namer.fresh(TITLE), TITLE) for _ in range(size // 12)]
    world.values += [(at, "price", str(random.randrange(40))) for at in products]
    style, filled = random.choice([PERSON, PERSON, ORGANIZATION]), random.choice([0.5, 0.95])
    orders, common = random.choice([0, 1, 5]), [namer.fresh(style) for _ in range(size // 100 + 1)]
    counts = random.sample(["units", "units returned", "units held", "rating"], random.randrange(4))
    common_share = random.choice([0, 0.05, 0.25])
    while len(world.entities) < size:
        name, town, home = namer.fresh(style), random.choice(towns), random.random()
        name = random.choice(common) if random.random() < common_share else name
        for member in range(random.choice([1, 1, 1, 1, 2, 3])):
            at = world.add(namer.relative(name, style) if member else name, style)
            world.facts.append((at, "town", town))
            cells = {"address": home, "phone": random.choice([home + 1, at]), "email": at + 0.5}
            cells["start date"] = -random.randrange(9000)
            world.values += [(at, k, str(v)) for k, v in cells.items() if random.random() < filled]
            for _ in range(random.randint(0, 2 * orders)):
                order, day = world.add("", "order"), random.randrange(300)
                world.facts.append((order, "placed by", at))
                bought = random.choices(products, k=random.randint(1, 3))
                world.facts += [(order, "lists", product) for product in bought]
                world.values += [(order, "order date", f"day {day}"), (order, "ship to", str(home))]
                world.values += [(order, "due date", f"day {day + 28}")]
                world.values += [(order, name, str(random.randrange(9))) for name in counts]
                world.facts.append((order, "town", random.choice([town, town, *towns[:1]])))
                world.values += [(order, "amount", str(random.randrange(2000)))]
    _add_relatives(world, namer, random, (TITLE,))
    if random.random() < 0.6:
        kinds = [entity.kind for entity in world.entities]
        world.facts = [(h, f"{kinds[h]}.{relation}", t) for h, relation, t in world.facts]
        world.values = [(h, f"{kinds[h]}.{relation}", value) for h, relation, value in world.values]
    return world


def extraction(namer: Namer, random: Random, size: int) -> World:
    """What a language model draws from text: a few hubs, and many leaves and rare relations."""
    world, ends = World(), [0]
    relations = fresh_phrases(namer, random, size // random.choice([3, 8]))
    article = random.choice([100, 300, 1000])
    for number in range(size):
        if number % article == 0:
            style = random.choice([ORGANIZATION, ORGANIZATION, PERSON])
            subject = world.add(namer.fresh(style), style)
        style = random.choice([*STYLES, PHRASE, PHRASE, TITLE])
        new = world.add(namer.fresh(style), style)
        for _ in range(random.choice([1, 1, 1, 2, 3])):
            old = random.choice([subject, subject, random.choice(ends), max(new - 2, 0)])
            relation = relations[int(len(relations) * random.random() ** 3)]
            world.facts.append(
                (old, relation, new) if random.random() < 0.7 else (new, relation, old)
            )
            ends += [old, new]
            # A text often says several things about one pair, some of them in related words.
            if random.random() < 0.15:
                longer = f"{relation.split()[0]} {namer.words(1)}"
                head, _, tail = world.facts[-1]
                head, tail = (tail, head) if random.random() < 0.2 else (head, tail)
                world.facts.append(
                    (head, random.choice([longer, *random.choices(relations, k=3)]), tail)
                )
    _add_relatives(world, namer, random, namesakes=0)
    # Short names in capitals are common in a text, and match other names' initials by chance.
    acronyms = {Name.parse(entity.name).acronym.upper() for entity in world.entities}
    for acronym in sorted(acronyms - {entity.name for entity in world.entities}):
        if len(acronym) == 3 and random.random() < 0.03:
            world.facts.append(
                (subject, random.choice(relations), world.add(acronym, ORGANIZATION))
            )
    return world


CLEAN_WORLDS: tuple[Callable[[Namer, Random, int], World], ...] = (
    *(nell, wordnet, wikidata, purchases, ontology),
    *(genealogy, studios, shop, extraction, extraction),
)


@functools.cache
def _wordnet_texts() -> dict[str, str]:
    lines = (cache_folder(None) / "wn18rr_text" / "entity2text.txt").read_text().splitlines()
    return dict(line.split("\t", 1) for line in lines)


def _part_of(dataset: Dataset, random: Random, size: int) -> tuple[World, list[int]]:
    """Unnamed entities around some random training facts, and the id of each in the dataset."""
    facts, rng = dataset.train, np.random.default_rng(random.randrange(2**32))
    is_chosen = np.zeros(len(dataset.entities), bool)
    rows = rng.integers(len(facts), size=8)
    while is_chosen.sum() < min(size, 0.95 * len(is_chosen)):
        is_chosen[facts[rows][:, [0, 2]]] = True
        frontier = np.flatnonzero(is_chosen[facts[:, 0]] != is_chosen[facts[:, 2]])
        rows = np.append(rng.permutation(frontier)[: size // 8], rng.integers(len(facts)))
    world, originals = World(), np.flatnonzero(is_chosen).tolist()
    styles = [random.choice([*STYLES, PERSON, TITLE]) for _ in dataset.types]
    place = {}
    for original, kind in zip(originals, dataset.type_of[originals].tolist(), strict=True):
        place[original] = world.add("", f"{styles[kind]} {kind}")
    inside = facts[is_chosen[facts[:, 0]] & is_chosen[facts[:, 2]]].tolist()
    relations = [name.strip("_").replace("_", " ") for name in dataset.relations]
    world.facts = [(place[head], relations[r], place[tail]) for head, r, tail in inside]
    return world, originals


def _name_all(world: World, namer: Namer, random: Random) -> None:
    for entity in world.entities:
        entity.name = namer.fresh(style_of(entity.kind))
    _add_relatives(world, namer, random)


def _forget_some_names(world: World, random: Random, share: float) -> None:
    """Leaves a `share` of the kinds with nothing but ids."""
    kinds = sorted({entity.kind for entity in world.entities})
    unnamed = {kind for kind in kinds if random.random() < share}
    for entity in world.entities:
        entity.name = "" if entity.kind in unnamed else entity.name


def _add_relatives(
    world: World,
    namer: Namer,
    random: Random,
    styles: tuple[str, ...] = STYLES,
    namesakes: float | None = None,
) -> None:
    """Renames some entities after others, mostly nearby ones, as sequels and siblings are named."""
    neighbors = collections.defaultdict(list)
    for head, _, tail in world.facts:
        neighbors[head].append(tail)
        neighbors[tail].append(head)
    share = random.uniform(0.1, 0.4)
    namesakes = random.choice([0, 0, 0.03, 0.1]) if namesakes is None else namesakes
    world.has_namesakes = namesakes > 0 or styles != STYLES
    for at, entity in enumerate(world.entities):
        style = style_of(entity.kind)
        if at not in neighbors or style not in styles or not entity.name:
            continue
        if random.random() < share * (0.4 if style == PERSON else 1):
            near = random.choice(neighbors[at])
            sibling, anyone = random.choice(neighbors[near]), random.randrange(len(world.entities))
            model = world.entities[random.choice([near, sibling, sibling, anyone])]
            if model.name and (style != PERSON or style_of(model.kind) == PERSON):
                is_namesake = random.random() < namesakes
                entity.name = model.name if is_namesake else namer.relative(model.name, style)
                if style != PERSON and model is not entity and random.random() < 0.08:
                    numbers = random.sample(range(1, 15), 2)
                    entity.name, model.name = (f"{model.name} {number}" for number in numbers)
    # Words are drawn from a small stock, so "Acme" would meet "Acme Ltd" far too often by chance.
    taken: dict[str, str] = {}
    for entity in world.entities:
        while entity.name and (key := stem_of(Name.parse(entity.name).key)) in taken:
            if world.has_namesakes and (
                taken[key] == entity.name or "(" in taken[key] + entity.name
            ):
                break
            entity.name = namer.relative(entity.name, style_of(entity.kind))
        taken.setdefault(stem_of(Name.parse(entity.name).key), entity.name)


def _describe(world: World, namer: Namer, random: Random) -> None:
    """Descriptions from a template, which are much alike for entities with the same neighbors."""
    clauses = collections.defaultdict(list)
    for head, relation, tail in world.facts:
        clauses[head].append(f"{relation} {world.entities[tail].name}")
        clauses[tail].append(f"known for {world.entities[head].name}")
    for at, entity in enumerate(world.entities):
        if random.random() < 0.85:
            own = namer.words(random.choice([0, 4, 15]))
            entity.description = (
                f"{entity.name} is a {entity.kind} {', '.join(clauses[at][:3])} {own}"
            )
