"""Reads RDF: N-Triples with no library, and its other formats with Oxigraph.

An IRI loses its angle brackets. A literal keeps its quotes, so that it is never taken for an IRI.
"""

import array
import collections
import contextlib
import re
import urllib.parse
from collections.abc import Sequence

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.locations import Location
from kgjax.data.readers import release_3
from kgjax.data.readers.formats import native
from kgjax.data.readers.io.decoding import excerpt, read_lines, read_text, read_xml, split_lines
from kgjax.data.readers.io.streams import import_reader
from kgjax.data.readers.options import ReadOptions
from kgjax.data.readers.proposals import SKIP, Doubt, counted
from kgjax.errors import DataError

FORMATS = ("N-Triples", "N-Quads", "Turtle", "TriG", "RDF/XML", "JSON-LD")
_IRI = r"<[^<>\t]++>"
_BLANK = r'_:[^\s<>"]*[^\s<>".]'
_LITERAL = rf'"(?:[^"\\]++|\\.)*+"(?:@[A-Za-z0-9-]+|\^\^{_IRI})?'
_TRIPLE = rf"\s*+({_IRI}|{_BLANK})\s*+({_IRI})\s*+({_IRI}|{_BLANK}|{_LITERAL})\s*+"
STATEMENT = re.compile(rf"{_TRIPLE}\.\s*+(?:#.*)?")
_QUAD = re.compile(rf"{_TRIPLE}({_IRI}|{_BLANK})\s*+\.")
_ESCAPE = re.compile(r"\\(u[0-9A-Fa-f]{4}|U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4}|.)")
_UNESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
# These stay escaped, in one spelling, so that a name fits in one cell of one line.
_ESCAPED = {character: f"\\{code}" for code, character in _UNESCAPED.items() if code != "'"}
_PLAIN_STRING = '"^^<http://www.w3.org/2001/XMLSchema#string>'
_RANDOM_LABEL = re.compile(r"_:[0-9a-f]{24,32}")  # As Oxigraph gives a node that has none.
# Stands in for the file's address, so that a relative IRI can be given its own spelling back.
_SCHEME, _HOST, _FOLDER, _DEPTH = "kgjax:", "//kgjax.invalid", "/kgjax.folder", 8
BASE = f"{_SCHEME}{_HOST}{_FOLDER * _DEPTH}/"
_RESOLVED = re.compile(rf"(?:\A|(?<=<)){_SCHEME}(?:{_HOST}((?:{_FOLDER})*)/)?")
NAME_PREFIX = "urn:kgjax:"  # Makes an IRI of a name that is none, which follows percent-encoded.
_Statements = tuple[Facts, Sequence[int]]


def statement_format(lines: Sequence[str]) -> str:
    """The format, if the first line that says anything is a whole statement."""
    first = next((line for line in lines if line.lstrip()[:1] not in "#"), "")
    return "N-Triples" if STATEMENT.fullmatch(first) else "N-Quads" if _QUAD.match(first) else ""


def read_rdf(path: Location, kind: str, text: str, options: ReadOptions) -> _Statements:
    """Reads the statements of every graph in a file, or in its `text`. Nothing is fetched.

    Also returns the line of each, or its number in JSON-LD, whose parser reads far ahead.
    """
    file = (path, options.encoding, options.notes)
    if kind == "N-Triples":
        return _read_ntriples(_without_bad_lines(read_lines(*file), path, kind, options), path)
    if kind == "N-Quads" and options.skip_incomplete:
        text = "\n".join(_without_bad_lines(read_lines(*file), path, kind, options))
    data = read_xml(*file) if kind == "RDF/XML" else (text := text or read_text(*file)).encode()
    if kind == "Turtle" and not re.match(r"(?i)\s*@?(prefix|base)", text):
        with contextlib.suppress(DataError):  # Plain N-Triples need no library.
            return _read_ntriples(split_lines(text), path)
    import_reader("pyoxigraph", path, kind)
    base = f"{_SCHEME}/" if release_3.is_imitated() else BASE
    arguments = (re.sub("[-/]", "_", kind.upper()), base, limits.MAX_FACTS)
    try:
        terms, ids, lines, has_graphs = native.isolated(native.statements, data, *arguments)
    except SyntaxError as error:
        cause = f"is not valid {kind}: {error}. Correct it, or convert it to N-Triples"
        if "LoadDocumentCallback" in cause:
            cause = "links to its @context, and kgjax fetches nothing.\nPaste that into the file"
        raise DataError(f"{path} {cause}.") from error
    limits.check_count(len(ids) // 3, limits.MAX_FACTS, "facts", str(path))
    blanks: dict[str, str] = collections.defaultdict(lambda: f"_:[{next(options.blank_nodes)}]")

    def name(term: str) -> str:
        if term.startswith("<<(") or _RANDOM_LABEL.fullmatch(term):
            return _as_relative(_RANDOM_LABEL.sub(lambda label: blanks[label[0]], term))
        return _as_relative(term_name(term, str(path))) or "."

    if has_graphs:
        options.notes.append(f"{path.name}: read all graphs, and ignored their names.")
    names = list(map(name, terms))
    facts = Facts(*([names[at] for at in ids[column::3]] for column in range(3)))
    return facts, range(1, len(facts) + 1) if kind == "JSON-LD" else lines


def _as_relative(name: str) -> str:
    """A name whose IRIs were resolved against `BASE`, with those spelled `y`, `../y` or `/y`."""

    def start(found: re.Match[str]) -> str:
        if found[1] is None:
            return ""
        depth = found[1].count("/")
        return "../" * (_DEPTH - depth) if depth else "/"

    if release_3.is_imitated():
        return name.removeprefix(f"{_SCHEME}/").replace(f"<{_SCHEME}/", "<")
    return _RESOLVED.sub(start, name) if _SCHEME in name else name


def _without_bad_lines(
    lines: list[str], path: Location, kind: str, options: ReadOptions
) -> list[str]:
    """Under `--skip_incomplete`, empties and counts the lines that are no statements."""
    if not options.skip_incomplete:
        return lines

    def is_bad(line: str) -> bool:
        is_quad = kind == "N-Quads" and (_QUAD.match(line) or "<<" in line)
        return not (is_quad or STATEMENT.fullmatch(line) or line.lstrip()[:1] in "#")

    bad = [index for index, line in enumerate(lines) if is_bad(line)]
    if not bad or 2 * len(bad) > sum(map(bool, lines)):
        return lines  # Then it is another format, and the error says so.
    options.notes.append(
        f"{path.name}: skipped {counted(len(bad), 'broken lines')}, from line {bad[0] + 1} on."
    )
    for index in bad:
        lines[index] = ""
    return lines


def _read_ntriples(lines: Sequence[str], path: Location) -> _Statements:
    found, names, numbers = list[str](), dict[str, str](), array.array("i")
    for number, line in enumerate(lines, 1):
        if statement := STATEMENT.fullmatch(line):
            for term in statement.groups():
                name = names.get(term) or term_name(term, f"{path}, line {number}")
                found.append(names.setdefault(term, name))
            numbers.append(number)
        elif line.lstrip()[:1] not in "#":
            cause = f"{path}, line {number}: {excerpt(line)} is not an N-Triples statement."
            form = "`<subject> <predicate> <object> .`"
            raise Doubt(cause, SKIP, f"Write {form} on each line, or end the name in .ttl or .nq.")
    return Facts(found[0::3], found[1::3], found[2::3]), numbers


def term_name(term: str, where: str) -> str:
    """The name of a term that is written as in N-Triples."""
    if term.startswith(f"<{NAME_PREFIX}") and (text := term[len(NAME_PREFIX) + 1 : -1]):
        return urllib.parse.unquote(text)
    if term.startswith("<"):
        term = term[1:-1]
    elif term.endswith(_PLAIN_STRING):
        term = term.removesuffix(_PLAIN_STRING) + '"'
    if "\\" not in term and "\t" not in term:
        return term

    def unescape(escape: re.Match[str]) -> str:
        code = escape[1]
        character = chr(int(code[1:], 16)) if len(code) > 1 else _UNESCAPED.get(code)
        if character is None:
            raise DataError(f"{where}: \\{code} is not an escape. Write a backslash as \\\\.")
        return _ESCAPED.get(character, character)

    name = _ESCAPE.sub(unescape, term).replace("\t", r"\t")
    try:
        # Some writers escape a character beyond U+FFFF as its two UTF-16 halves.
        return name.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError as error:
        raise DataError(f"{where}: {excerpt(term)} escapes half of a character.") from error
