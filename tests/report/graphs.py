"""A graph whose test queries can be worked by hand."""

import kgjax

SCRIPT = "</script><script>document.title='run'</script>"
PLAIN = {"person": "person", "firm": "firm", "town": "town"} | {
    name: name for name in ("works", "based", "lives")
}
AWKWARD = {
    "person": SCRIPT,
    "firm": "<img src=x onerror=\"document.title='run'\">",
    "town": "北京 \x1b",
    "works": "$x$ & 北京",
    "based": '<!-- "\\frac{" ',
    "lives": "'{{ lives }}'",
}


def chain_dataset(names=PLAIN, name="chain"):
    """Person i works for firm i, which is based in town i and employs three guests too.

    Persons 0 to 2 are known to live there. Of the others, person 5 lives in town 0 instead.
    """
    person, firm, town = (
        [f"{names[kind]}{i}" for i in range(8)] for kind in ("person", "firm", "town")
    )
    works, based, lives = names["works"], names["based"], names["lives"]
    train = [(person[i], works, firm[i]) for i in range(8)]
    train += [(f"guest{i}-{j}", works, firm[i]) for i in range(8) for j in range(3)]
    train += [(firm[i], based, town[i]) for i in range(8)]
    train += [(person[i], lives, town[i]) for i in range(3)]
    test = [(person[i], lives, town[0 if i == 5 else i]) for i in range(4, 8)]
    types = {entity: names["person"] for entity, _, _ in train}
    types |= dict.fromkeys(firm, names["firm"]) | dict.fromkeys(town, names["town"])
    dev = [(person[3], lives, town[3])]
    return kgjax.Dataset.from_triples(train, dev, test, types=types, name=name)
