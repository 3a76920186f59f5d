"""Tells a file's format from its first bytes and its name, and names those that are not read."""

import json
import re

from kgjax.data import limits
from kgjax.data.locations import Location
from kgjax.data.readers import release_3
from kgjax.data.readers.formats.rdf import statement_format
from kgjax.data.readers.io.archives import zip_sizes
from kgjax.data.readers.io.decoding import decode, split_lines
from kgjax.data.readers.io.streams import open_bytes, plain_name
from kgjax.errors import DataError

RDF_SUFFIXES = {".ttl": "Turtle", ".n3": "Turtle", ".trig": "TriG", ".nq": "N-Quads"}
RDF_SUFFIXES[".jsonld"] = "JSON-LD"
JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".cyjs")

_START_BYTES = 65_536
_EXPORT, _UNPACK = "Export its facts as CSV.", "Unpack it first."
_TO_GRAPHML, _TO_RDF = "Export it as GraphML or as an edge table.", "Save it as Turtle or RDF/XML."
_IN_PYTHON = "Load it in Python and pass it to load_dataset."
_UNREAD_BYTES = {
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard. {_UNPACK}",
    rb"7z\xbc\xaf|Rar!\x1a": f"a 7-Zip or RAR archive. {_UNPACK}",
    rb"%PDF-\d": f"a PDF document. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image. Give a file of facts.",
    rb"SQLite format 3\0": f"an SQLite database. {_EXPORT}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code if opened. {_EXPORT}",
    rb"\x93NUMPY": f"a NumPy array. {_IN_PYTHON}",
    rb"\x89HDF|MATLAB \d\.\d MAT": f"an HDF5 or MATLAB file. {_EXPORT}",
    rb"ARROW1\0": "an Arrow or Feather file. Save it as Parquet.",
    rb"\$HDT": "an HDT file. Convert it to N-Triples.",
}
_UNREAD_TEXT = {
    r"version https://git-lfs\S*\s+oid ": "a Git LFS pointer. Fetch the data with `git lfs pull`.",
    r"(?i)(<!--.*?-->\s*)?<(!doctype html|html[\s>])": "a web page. Download the raw file.",
    r"%%MatrixMarket": f"a Matrix Market file. {_EXPORT}",
    r"(?i)\*(vertices|network) ": f"a Pajek file. {_TO_GRAPHML}",
    r'(strict )?(di)?graph( +("[^"\n]*"|\w+))?\s*\{': f"a Graphviz file. {_TO_GRAPHML}",
    r"nodedef>": f"a GDF file. {_TO_GRAPHML}",
    r"format-version: ": f"an OBO ontology. {_TO_RDF}",
    r"Prefix\(\w*:=|Ontology\(<|Prefix: \w*: <": f"OWL in a syntax of its own. {_TO_RDF}",
    r":begin\s|(CREATE|MERGE) \(\w*:|CREATE (TABLE|CONSTRAINT) ": f"a database script. {_EXPORT}",
    r"0 HEAD\s+1 ": "a GEDCOM genealogy. Export it as CSV, with a row for each parent or spouse.",
    r"(?i)BEGIN:V(CARD|CALENDAR)\s": f"a vCard or iCalendar file. {_EXPORT}",
    r"(?i)@(article|book|inproceedings|misc)\s*\{": f"a BibTeX bibliography. {_EXPORT}",
    r"(```mermaid\s+)?(graph|flowchart) (T[BD]|BT|LR|RL);?\s*\n": f"a Mermaid diagram. {_EXPORT}",
    r"@startuml\s": f"a PlantUML diagram. {_EXPORT}",
    r"\{\\rtf1": "a Rich Text document. Save it as plain text.",
    r"(--.*\n\s*)*+(INSERT INTO |BEGIN TRANSACTION;)": f"a database script. {_EXPORT}",
    r"(?i)dl[ ,]+n ?= ?\d": f"a UCINET file. {_TO_GRAPHML}",
    r"(%.*\n\s*)*+(\w+\([^()\n]+\)\s*\. *(\n\s*|\Z)){2}": f"a list of Prolog facts. {_EXPORT}",
}
_XML_ROOTS = {"graphml": "GraphML", "gexf": "GEXF", "RDF": "RDF/XML"}
_UNREAD_XML = {"Ontology": f"OWL/XML. {_TO_RDF}", "Workbook": "Excel's XML. Save it as .xlsx."}
_JSON_START = re.compile(r"""\{\s*["'}]|\[\s*(\{\s*["'}]|\[\s*["\d]|["\]]|\d+\s*,)""")
_GML_START = re.compile(r"((Creator|Version) [^\n]*\s+)*graph\s*\[\s")
_TURTLE_START = re.compile(r"(?i)@?(prefix\s+[\w.-]*:|base)\s*<")


def identify(path: Location, encoding: str | None) -> str:
    """The format's name: that of a reader, "zip", "tar", or "text" for any other text."""
    with open_bytes(path) as file:
        start = file.read(_START_BYTES)
    suffix = plain_name(path).suffix if start else ""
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
            raise DataError(f"{path} is {unread}")

    lines = split_lines(decode(start, path, encoding, [], strict=False))
    text = "\n".join(line for line in lines if not line.lstrip().startswith("#")).lstrip()
    if suffix == ".nt" or (statements := statement_format(lines)) == "N-Triples":
        return RDF_SUFFIXES.get(suffix, "N-Triples")
    for pattern, unread in _UNREAD_TEXT.items():
        if re.match(pattern, text) and not release_3.is_imitated():
            raise DataError(f"{path} is {unread}")
    if statements or _TURTLE_START.match(text):
        return RDF_SUFFIXES.get(suffix, statements or "Turtle")
    is_xml = re.match(r"<(\?xml|!--|!DOCTYPE|(graphml|gexf)[\s>]|[\w:]+\s+xmlns)", text)
    if is_xml or suffix in (".xml", ".rdf", ".owl", ".graphml", ".gexf"):
        return _identify_xml(path, text)
    if _GML_START.match(text) or suffix == ".gml":
        return "GML"
    return RDF_SUFFIXES.get(suffix, "JSON" if suffix in JSON_SUFFIXES or _is_json(text) else "text")


def _identify_zip(path: Location) -> str:
    sizes = zip_sizes(path)
    if "word/document.xml" in sizes:
        raise DataError(f"{path} is a Word document. {_EXPORT}")
    is_torch = any(n.endswith("/data.pkl") for n in sizes) and any("/version" in n for n in sizes)
    if is_torch or (sizes and all(name.endswith(".npy") for name in sizes)):
        raise DataError(f"{path} is a {'PyTorch' if is_torch else 'NumPy'} file. {_IN_PYTHON}")
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(sizes):
        return "zip"
    limits.check_bytes(sum(sizes.values()), str(path))
    limits.check_memory(sum(sizes.values()), 0, str(path))
    return "xlsx" if "xl/workbook.xml" in sizes else "workbook"


def _identify_xml(path: Location, text: str) -> str:
    tags = re.findall(r"(?s)<!--.*?-->|<(?:[\w-]+:)?([A-Za-z][\w.-]*)(?=[\s/>])", text)
    root = next(filter(None, tags), "")
    if root in _XML_ROOTS or (root not in _UNREAD_XML and "22-rdf-syntax-ns#" in text):
        return _XML_ROOTS.get(root, "RDF/XML")
    raise DataError(f"{path} is {_UNREAD_XML.get(root, f'XML of no graph format. {_EXPORT}')}")


def _is_json(text: str) -> bool:
    """A table's first name may look like JSON too, but a delimiter follows it."""
    if not release_3.is_imitated():
        text = re.sub(r"\A```\w*\s+", "", text)
    if not _JSON_START.match(text):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return True
    rest = text[end:].partition("\n")[0].strip(", \t")
    return not rest or bool(_JSON_START.match(rest))
