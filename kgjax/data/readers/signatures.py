"""Tells a file's format from its first bytes and its name, and names those that are not read."""

import importlib
import json
import re
from types import ModuleType

from kgjax.data import limits
from kgjax.data.readers.archives import zip_sizes
from kgjax.data.readers.ntriples import looks_like_nquads, looks_like_ntriples
from kgjax.data.readers.streams import Location, open_bytes, plain_name
from kgjax.data.readers.text import decode, split_lines
from kgjax.errors import DataError

RDF_SUFFIXES = {
    ".ttl": "Turtle",
    ".n3": "Turtle",
    ".trig": "TriG",
    ".nq": "N-Quads",
    ".jsonld": "JSON-LD",
}
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".cyjs")

_START_BYTES = 65_536
_EXPORT = "Export its facts as CSV."
_TO_GRAPHML = "Export it as GraphML or as an edge table."
_TO_RDF = "Save it as Turtle or RDF/XML."
_UNREAD_BYTES = {
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", "Unpack it first."),
    rb"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it first."),
    rb"Rar!\x1a": ("a RAR archive", "Unpack it first."),
    rb"%PDF-\d": ("a PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("an image", "Give a file of facts."),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code if opened", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", "Load it in Python and pass it to load_dataset."),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _EXPORT),
    rb"ARROW1\0": ("an Arrow or Feather file", "Save it as Parquet."),
    rb"\$HDT": ("an HDT file", "Convert it to N-Triples."),
}
_UNREAD_TEXT = {
    r"version https://git-lfs\S*\s+oid ": (
        "a Git LFS pointer, not the data",
        "Fetch the data with `git lfs pull`.",
    ),
    r"(?i)(<!--.*?-->\s*)?<(!doctype html|html[\s>])": (
        "a web page, not the data",
        "Download the raw file.",
    ),
    r"%%MatrixMarket": ("a Matrix Market file", _EXPORT),
    r"(?i)\*(vertices|network) ": ("a Pajek file", _TO_GRAPHML),
    r"((Creator|Version) [^\n]*\s+)*graph\s*\[\s": ("a GML file", _TO_GRAPHML),
    r'(strict )?(di)?graph( +("[^"\n]*"|\w+))?\s*\{': ("a Graphviz file", _TO_GRAPHML),
    r"nodedef>": ("a GDF file", _TO_GRAPHML),
    r"format-version: ": ("an OBO ontology", _TO_RDF),
    r"Prefix\(\w*:=|Ontology\(<|Prefix: \w*: <": (
        "an ontology in OWL's functional or Manchester syntax",
        _TO_RDF,
    ),
    r":begin\s|(CREATE|MERGE) \(\w*:|CREATE (TABLE|CONSTRAINT) ": ("a database script", _EXPORT),
}
_XML_ROOTS = {"graphml": "GraphML", "RDF": "RDF/XML"}
_UNREAD_XML = {
    "gexf": ("a GEXF file", _TO_GRAPHML),
    "Ontology": ("an ontology in OWL/XML", _TO_RDF),
    "Workbook": ("a workbook in Excel's XML of 2003", "Save it as .xlsx."),
}
_JSON_START = re.compile(r"""\{\s*["'}]|\[\s*(\{\s*["'}]|\[\s*["\d]|["\]]|\d+\s*,)""")
_TURTLE_START = re.compile(r"(?i)@?(prefix\s+[\w.-]*:|base)\s*<")


def identify(path: Location, encoding: str | None) -> str:
    """The format's name: that of a reader, "zip", "tar", or "text" for any other text."""
    with open_bytes(path) as file:
        start = file.read(_START_BYTES)
    suffix = plain_name(path).suffix
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _identify_zip(path)
    if start[257:262] == b"ustar" and b"\0" in start[:257]:
        return "tar"
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    if start.startswith(b"PAR1\x15"):
        return "Parquet"
    for signature, unread in _UNREAD_BYTES.items():
        if re.match(signature, start):
            raise _unread(path, *unread)

    lines = split_lines(decode(start, path, encoding, [], strict=False))
    text = "\n".join(line for line in lines if not line.lstrip().startswith("#")).lstrip()
    if suffix == ".nt" or looks_like_ntriples(lines):
        return RDF_SUFFIXES.get(suffix, "N-Triples")
    for pattern, unread in _UNREAD_TEXT.items():
        if re.match(pattern, text):
            raise _unread(path, *unread)
    if _TURTLE_START.match(text) or looks_like_nquads(lines):
        return RDF_SUFFIXES.get(suffix, "Turtle" if _TURTLE_START.match(text) else "N-Quads")
    is_xml = re.match(r"<(\?xml|!--|!DOCTYPE|graphml[\s>]|[\w:]+\s+xmlns)", text)
    if is_xml or suffix in (".xml", ".rdf", ".owl", ".graphml"):
        return _identify_xml(path, text)
    if suffix in RDF_SUFFIXES:
        return RDF_SUFFIXES[suffix]
    return "JSON" if suffix in JSON_SUFFIXES or _is_json(text) else "text"


def import_reader(module: str, path: Location, kind: str) -> ModuleType:
    """Imports a library of the `formats` extra, or says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"{path} is {kind}, which needs {module.partition('.')[0]}.\n"
            "Install kgjax's `formats` extra: pip install 'kgjax[formats]'."
        ) from error


def _identify_zip(path: Location) -> str:
    sizes = zip_sizes(path)
    if "word/document.xml" in sizes:
        raise _unread(path, "a Word document", _EXPORT)
    if any(name.endswith("/data.pkl") for name in sizes) and any("/version" in n for n in sizes):
        raise _unread(path, "a PyTorch file", _EXPORT)
    if sizes and all(name.endswith(".npy") for name in sizes):
        raise _unread(path, "a NumPy archive", "Load it in Python and pass it to load_dataset.")
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(sizes):
        return "zip"
    limits.check_bytes(sum(sizes.values()), str(path))
    return "xlsx" if "xl/workbook.xml" in sizes else "workbook"


def _identify_xml(path: Location, text: str) -> str:
    root = re.search(
        r"<(?:[\w-]+:)?([A-Za-z][\w.-]*)(?=[\s/>])", re.sub(r"(?s)<!--.*?-->", "", text)
    )
    name = root[1] if root else ""
    if name in _XML_ROOTS:
        return _XML_ROOTS[name]
    if name not in _UNREAD_XML and "22-rdf-syntax-ns#" in text:
        return "RDF/XML"
    raise _unread(path, *_UNREAD_XML.get(name, ("neither GraphML nor RDF/XML", _EXPORT)))


def _is_json(text: str) -> bool:
    """A table's first name may look like JSON too, but a delimiter follows it."""
    if not _JSON_START.match(text):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return True
    rest = text[end:].partition("\n")[0].strip(", \t")
    return not rest or bool(_JSON_START.match(rest))


def _unread(path: Location, what: str, remedy: str) -> DataError:
    return DataError(f"{path} is {what}. {remedy}")
