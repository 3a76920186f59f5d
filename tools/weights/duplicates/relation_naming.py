"""Invents names of relations, as an extractor or another schema would word them."""

from random import Random

from tools.weights.duplicates.naming import Namer

_PREPOSITIONS = ("in", "to", "for", "with", "from", "on", "at", "as")


def fresh_phrases(namer: Namer, random: Random, count: int) -> list[str]:
    """Phrases that all differ in meaning, though many share a verb: "moved to", "moved from"."""
    phrases: dict[str, None] = {}
    verbs = [namer.words(1).rstrip("es") + random.choice(["ed", "s"]) for _ in range(count)]
    verbs = list({verb[:5]: verb for verb in verbs}.values())
    while len(phrases) < count:
        verb = verbs[int(len(verbs) * random.random() ** 2)]
        preposition, noun = random.choice(_PREPOSITIONS), namer.words(1)
        forms = [verb, verb, f"{verb} {preposition}", f"{verb} {preposition}", f"{verb} {noun}"]
        forms += [f"{verb} {noun} {preposition}", f"has {noun}", f"is {noun} {preposition}"]
        phrases[f"not {verb}" if random.random() < 0.02 else random.choice(forms)] = None
    return list(phrases)


def synonym(relation: str, namer: Namer, random: Random) -> str:
    """Another name for the same relation, which may have nothing in common with this one."""
    first, *rest = relation.split()
    if first in ("is", "has", "not") and rest:
        inflected = rest if first != "not" else ["is", first, *rest]
    elif first.endswith("ed"):
        inflected = [first[:-2] + random.choice(["s", "", "ing"]), *rest]
    else:
        inflected = [first[:-1] if first.endswith("s") else f"{first}s", *rest]
    forms = [inflected] * 5 + [[random.choice(["is", "has", "are", "was"]), first, *rest]] * 3
    forms += [
        [first + "".join(word.title() for word in rest)],
        [relation.replace(" ", "_").upper()],
    ]
    forms += [[first, *rest, namer.words(1)], [namer.words(1), *rest], [namer.words(2)]]
    if not set(rest) & set(_PREPOSITIONS):
        forms.append([first, *rest, random.choice(_PREPOSITIONS)])
    return " ".join(random.choice(forms))


def inverse(relation: str, namer: Namer, random: Random) -> str:
    """A name for the same relation read backward."""
    words = relation.split()
    if len(words) > 1 and words[-1] in ("by", "of"):
        forms = [words[:-1], ["has", *words[:-1]]]
    elif words[0] == "has" and len(words) > 1:
        forms = [[*words[1:], "of"], ["is", *words[1:], "of"]]
    elif words[-1] in _PREPOSITIONS:
        forms = [[namer.words(1)]]
    else:
        forms = [[*words, "by"], [random.choice(["is", "was"]), *words, "by"], [*words, "of"]]
    return " ".join(random.choice(forms * 2 + [[namer.words(1)]]))
