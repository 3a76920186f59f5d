"""Tells from a further column which rows a table states to be false.

A column can do so in three ways:

* Its name asks whether the row is true (`valid`, `is_match`), and a cell says no.
* Its name asks whether the row is false (`negated`, `is_wrong`), and a cell says yes.
* A cell says so in a word. `Not` and `negated` mean that in any column that holds only such
  words. `rejected` or `absent` mean it in a column of judgments, such as `status`.
"""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence, Set

from kgjax.data.readers import release_3
from kgjax.data.readers.io.decoding import excerpt
from kgjax.data.readers.tables import guesses
from kgjax.data.readers.tables.columns import name_words, squeeze, word_set
from kgjax.errors import DataError

# Words in the name of a column. Release 3 knew the first two sets, and only as whole names.
_USUAL_TRUE = word_set(
    "label truth true truthvalue valid correct positive exist exists holds fact gold y class",
    "target groundtruth goldlabel truelabel verdict",
)
_USUAL_FALSE = word_set("negated negation negative neg false not qualifier qualifiers")
_ASKS_TRUE = _USUAL_TRUE | word_set(
    "match matches matched same duplicate accepted asserted affirmed"
)
_ASKS_FALSE = _USUAL_FALSE | word_set(
    "negate denied refuted rejected retracted disproved wrong incorrect invalid excluded"
)
_MODIFIERS = word_set("qualifier qualifiers modifier modifiers negation negated")
_JUDGMENTS = word_set(
    "status verdict decision judgment judgement assertion factuality review validation curation",
    "rank label truth polarity match validity",
)
_FILLERS = word_set(
    "is was has flag value ground clerical manual human score edge link relation predicate triple",
    "statement assertion claim fact mapping pair",
)

# Words in its cells, without spaces or punctuation.
_NEGATIONS = word_set("not negated negation ¬")
_AFFIRMATIONS = word_set("affirmed asserted positive is none notnegated") | {""}
_DENIALS = _NEGATIONS | word_set(
    "false untrue denied refuted rejected retracted disproved disproven wrong incorrect invalid",
    "absent deprecated nomatch nonmatch notmatch",
)


@dataclasses.dataclass(frozen=True)
class TruthColumn:
    """A column that may mark rows as false.

    Attributes:
      name: its header; empty if it has none.
      asks: "true" or "false" if its name is a question that its cells answer, else empty.
      denials: the words that mark a row as false whatever else the column holds.
    """

    name: str
    asks: str
    denials: frozenset[str]

    @classmethod
    def of(cls, name: str, is_property: bool, has_relations: bool) -> "TruthColumn":
        """Judges a column by its name.

        Args:
          name: the header.
          is_property: whether it is a property of a graph's edge. The edge is there whatever such
            a property is called, and only a negation counts.
          has_relations: whether another column holds relations. Without one, `polarity` is the
            sign of an edge or the tone of an opinion.
        """
        name = re.sub(r"(?<=.):.*", "", name)
        whole, words = squeeze(name).removeprefix("is"), name_words(name)
        if release_3.is_imitated():
            words = {whole} & (_USUAL_TRUE | _USUAL_FALSE)
        telling = words - _FILLERS
        asks = ""
        if whole in _USUAL_FALSE or (telling and telling <= _ASKS_FALSE):
            asks = "true" if "not" in telling and len(telling) > 1 else "false"  # `not_negated`.
        elif whole in _USUAL_TRUE or (telling and telling <= _ASKS_TRUE):
            asks = "" if is_property else "true"
        if release_3.is_imitated():
            return cls(name, asks, frozenset({"not"} if whole.startswith("qualifier") else ()))
        denials = _NEGATIONS if words & (_MODIFIERS | _JUDGMENTS) else frozenset()
        # An `order_status` of `rejected` says nothing against the order.
        if denials and telling <= _JUDGMENTS and not is_property:
            denials = _DENIALS
        if "polarity" in words and has_relations:
            denials |= {"negative", "neg"}
        return cls(name, asks, denials)

    def may_tell(self, first: Sequence[str]) -> bool:
        """Whether the column is worth reading, given the cells that its first rows fill."""
        if self.denials or self.asks == "false":
            return True
        if self.asks == "true" and guesses.are_mostly_truths(first):
            return True
        is_free = not (release_3.is_imitated() or guesses.is_attribute(self.name))
        return is_free and set(map(_word, first)) <= _NEGATIONS | _AFFIRMATIONS

    def false_values(self, cells: Sequence[str], origin: str) -> Set[str]:
        """Those of the column's distinct cells that mark a row as false."""
        said = set(cells) - {""}
        truths = {cell for cell in said if cell.casefold() in guesses.TRUE}
        untruths = {cell for cell in said if cell.casefold() in guesses.FALSE}
        negations = {cell for cell in said if _word(cell) in _NEGATIONS}
        odd = said - truths - untruths
        if self.asks == "false" and squeeze(self.name) not in ("qualifier", "qualifiers"):
            yes = negations | {cell for cell in truths if not cell.casefold().startswith("pos")}
            if release_3.is_imitated():
                return yes if said <= yes | untruths else set()
            if not guesses.are_numbers(odd):  # Else it counts something.
                return yes | {cell for cell in odd if cell.casefold() in ("x", "✓")}
        elif self.asks == "true":
            # Some benchmarks end each row with a 0 or a -1 that means nothing.
            if not odd:
                return untruths if self.name or truths else set()
            is_graded = guesses.are_numbers(odd) and (not self.name or "score" in self.name.lower())
            is_mostly = guesses.are_mostly_truths(list(filter(None, cells)))
            if truths and untruths and is_mostly and not is_graded:
                cause = f"says true or false, but also holds {excerpt(min(odd).casefold())}"
                column = f"column {self.name!r}" if self.name else "the last column"
                raise DataError(f"{origin}: {column} {cause}.\nMend that, or see --columns.")
        if self.denials:
            return {cell for cell in said if not self.denials.isdisjoint(_items(cell))}
        is_plain = set(map(_word, said)) <= _NEGATIONS | _AFFIRMATIONS
        return negations if is_plain and not release_3.is_imitated() else set()


def _word(cell: str) -> str:
    return squeeze(unicodedata.normalize("NFKC", cell))


def _items(cell: str) -> list[str]:
    """The words in a cell that lists some, as `NOT|enables` does."""
    items = list(map(_word, re.split("[|\x1f]", cell)))
    return items[:1] if release_3.is_imitated() else items
