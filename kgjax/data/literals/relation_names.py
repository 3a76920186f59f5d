"""What the words of a relation's name suggest about its tails. The values have the first say."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDENTIFIER = _words(
    "id ids key fk pk code no nr ref uuid guid zip zipcode postcode postal plz phone telephone tel "
    "fax mobile extension isbn issn ean upc gtin sku ssn iban version serial account doi pmid"
)
_MEASURE = _words(
    "age amount area balance budget capacity cost count depth discount distance dist duration "
    "elevation elev altitude fee freight gdp grams height income kg km lat latitude length lng lon "
    "longitude mass meters metres minutes pages percent points population price qty quantity rate "
    "rating revenue runtime salary score seconds size speed stock temperature total units volume "
    "votes wage weight width"
)
_TIME = _words(
    "year years yr date day born birth birthyear died death dob founded established released "
    "release published built created opened closed hired since until start end jahr"
)
_NAME = _words("name label title firstname lastname surname fullname")
_SHORT_NAME = _words("code symbol abbreviation acronym iata description desc")
_CONTACT = _words("address street zip zipcode postcode postal phone telephone fax email mail url")
_PROSE = _words("description desc comment comments note notes abstract summary text definition bio")


def last_part(relation: str) -> str:
    """A relation's name without its namespace or its table."""
    marks = "/#.:" if "://" in relation or relation.startswith("/") else ".:"
    return re.split(rf"[{marks}](?=[^\W\d_])", relation)[-1]


def words_of(relation: str) -> list[str]:
    """The words of a relation's last part: `unit` and `price` for `products.unitPrice`."""
    last = last_part(relation)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*", last)]


def names_identifier(relation: str) -> bool:
    """As `customerID`, `postal_code` and `order_number` do, and `number_of_pages` does not."""
    words = words_of(relation) or [""]
    if words[-1] in ("number", "num") or (words[-1] not in _MEASURE and words[0] != "no"):
        is_numbering = words[-1] in ("number", "num") and not names_measure(relation)
        return is_numbering or words[-1] in _IDENTIFIER or words[0] in _IDENTIFIER - {"account"}
    return False


def names_measure(relation: str) -> bool:
    """As `height`, `unitPrice` and `number_of_pages` do."""
    words = words_of(relation)
    return not _MEASURE.isdisjoint(words) or (len(words) > 1 and words[0] in ("number", "num", "n"))


def names_time(relation: str) -> bool:
    """As `born` and `release_year` do."""
    return not _TIME.isdisjoint(words_of(relation))


def names_prose(relation: str) -> bool:
    """As `description` and `notes` do."""
    return not _PROSE.isdisjoint(words_of(relation)[-1:])


def names_contact(relation: str) -> bool:
    """As `shipAddress` and `postal_code` do, which name no group even where they repeat."""
    return not _CONTACT.isdisjoint(words_of(relation))


def label_rank(relation: str) -> int | None:
    """How good a label the relation gives, from 0 for `name` itself; None if it gives none."""
    words = [word for word in words_of(relation) if word not in ("has", "pref")] or [""]
    if words[-1] in _NAME:
        return 2 * (words[-1] == "title") + (len(words) > 1)
    return 4 if words[-1] in _SHORT_NAME and words[0] not in _IDENTIFIER - {"code"} else None
