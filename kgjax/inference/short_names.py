"""Names as people read them: an IRI without its namespace, and a literal without its datatype."""

import collections
import re
from collections.abc import Collection

from kgjax.data import Dataset
from kgjax.data.literals import unquote
from kgjax.lazy import cached_property

_IRI = re.compile(r"\b[a-z][a-z0-9+.-]*://(?:(?!->)[^\s<>\"\]])+")
_DATATYPE = re.compile(r'(?<=")\^\^<[^\s>]*>')
_PUNCTUATION = ".,;:')-"


def local_name(name: str) -> str:
    """What follows the last slash or hash of an IRI. Any other name stays as it is."""
    return re.split("[/#]", name.rstrip("/#"))[-1] if _IRI.match(name) else name


def labelled(name: str, label: str | None) -> str:
    """A name as people read it: its label, and the id that tells equal labels apart.

    The id is left out if it only spells the label in another way, as that of a value does.
    """
    if not label:
        return name
    text = unquote(name).text
    is_spelling = (
        label in (text, local_name(name).replace("_", " ") if _IRI.match(name) else name)
        or text.startswith((f"{label} 00:00", f"{label}T00:00"))
        or name.endswith(f":{label}")
    )
    return label if is_spelling else f"{label} [{name}]"


class ShortNames:
    """Shortens the names of one graph in any text. Questions take the short names too."""

    def __init__(self, *vocabularies: Collection[str]) -> None:
        """Names need to be told apart only from the others of their vocabulary."""
        self._vocabularies = vocabularies

    @classmethod
    def of(cls, dataset: Dataset) -> "ShortNames":
        """For a graph's entities, relations and types."""
        return cls(dataset.entities, {*dataset.relations, *dataset.kinds}, dataset.types)

    def __call__(self, text: str) -> str:
        """An IRI keeps its namespace if another of the graph has the same local name."""
        return _IRI.sub(self._shortened, _DATATYPE.sub("", text))

    @cached_property
    def _local_names(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for names in self._vocabularies:
            short = {name: local_name(name) for name in names if "://" in name}
            uses = collections.Counter(short.values())
            found |= {name: local for name, local in short.items() if uses[local] == 1}
        return found

    def _shortened(self, match: re.Match[str]) -> str:
        name = match[0]
        while name not in self._local_names and name[-1] in _PUNCTUATION:
            name = name[:-1]
        return self._local_names.get(name, name) + match[0][len(name) :]
