"""Finds where XML elements and attributes are spelled, in a text that a parser has accepted."""

import dataclasses
import functools
import re
from xml.etree import ElementTree
from xml.sax import saxutils

from kgjax.data.writers.editors.base import Unwritable
from kgjax.data.writers.editors.splices import Span, Splice

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ATTRIBUTE = re.compile(r"""\s+([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")
_NOT_MARKUP = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"


@dataclasses.dataclass(eq=False, slots=True)
class Element:
    """An element of the text `source`. Its content lies between `opened` and `closed`."""

    source: str
    prefix: str  # With its colon, if there is one.
    tag: str
    start: int
    opened: int
    closed: int
    end: int
    parent: "Element | None"

    def outer(self) -> str:
        """The element as it is spelled."""
        return self.source[self.start : self.end]

    def inner(self) -> str:
        """Its content as it is spelled."""
        return self.source[self.opened : self.closed]

    def text(self) -> str:
        """The text in an element that has no children."""
        return _parse(f"<a>{self.inner()}</a>").text or ""

    def find(self, *tags: str) -> list["Element"]:
        """The elements with these tags inside it, at any depth."""
        return elements(self.source, *tags, within=(self.opened, self.closed))

    def get(self, name: str, default: str = "") -> str:
        """An attribute's value."""
        found = self._attribute(name)
        if found is None:
            return default
        return _parse(f"<a b={found[2]}/>").attrib["b"] if "&" in found[2] else found[2][1:-1]

    def with_attribute(self, name: str, value: str | None) -> Splice:
        """The splice that sets an attribute, or removes it."""
        found = self._attribute(name)
        if found is None:
            position = self._end_of_attributes()
            return position, position, "" if value is None else f" {name}={attribute(value)}"
        return (*found.span(), "") if value is None else (*found.span(2), attribute(value))

    def with_content(self, content: str) -> Splice:
        """The splice that replaces its content by some XML."""
        if self.closed < self.end:
            return self.opened, self.closed, content
        return self._end_of_attributes(), self.end, f">{content}</{self.prefix}{self.tag}>"

    def _end_of_attributes(self) -> int:
        return self.start + len(self.source[self.start : self.opened].rstrip("/> \t\r\n"))

    def _attribute(self, name: str) -> re.Match[str] | None:
        found = _ATTRIBUTE.finditer(self.source, self.start, self.opened)
        return next((match for match in found if match[1] == name), None)


def elements(text: str, *tags: str, within: Span | None = None) -> list[Element]:
    """The elements with these tags, in any namespace. A `parent` is the nearest one of them."""
    found: list[Element] = []
    parent = None
    for match in _tag_pattern(tags).finditer(text, *(within or (0, len(text)))):
        is_closing, prefix, tag = match.groups("")
        start, end = match.span()
        if is_closing and parent is not None:
            parent.closed, parent.end, parent = start, end, parent.parent
        elif tag:
            found.append(Element(text, prefix, tag, start, end, end, end, parent))
            if text[end - 2] != "/":
                parent = found[-1]
    return found


@functools.cache
def _tag_pattern(tags: tuple[str, ...]) -> re.Pattern[str]:
    attributes = r"""(?:[^>"']++|"[^"]*+"|'[^']*+')*+"""
    return re.compile(
        rf"<(/?)([\w.-]++:)?({'|'.join(tags)})(?=[\s/>]){attributes}>|{_NOT_MARKUP}", re.S
    )


def _parse(xml: str) -> ElementTree.Element:
    try:
        return ElementTree.XML(xml)
    except ElementTree.ParseError as error:
        raise Unwritable("it spells names with XML entities of its own") from error


def escaped(text: str) -> str:
    """Text as the content of an element."""
    return saxutils.escape(text, {"\r": "&#13;"})


def attribute(text: str) -> str:
    """Text as an attribute's value, with its quotes."""
    return saxutils.quoteattr(text, {'"': "&quot;"})


def xml_objection(text: str) -> str:
    """Why XML cannot hold this text; empty if it can."""
    found = _FORBIDDEN.search(text)
    return f"XML cannot hold {found[0]!r}" if found else ""
