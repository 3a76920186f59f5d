"""Reads Turtle, TriG, N-Quads, RDF/XML and JSON-LD with Oxigraph, named as in N-Triples."""

import re

from kgjax.data import limits
from kgjax.data.facts import Facts
from kgjax.data.readers.ntriples import term_name
from kgjax.data.readers.signatures import import_reader
from kgjax.data.readers.streams import Location
from kgjax.errors import DataError

FORMATS = {
    "Turtle": "TURTLE",
    "TriG": "TRIG",
    "N-Quads": "N_QUADS",
    "RDF/XML": "RDF_XML",
    "JSON-LD": "JSON_LD",
}
# The parser gives a node with no label a random one.
_RANDOM_LABEL = re.compile(r"_:[0-9a-f]{24,32}")
# Stands in for the file's own address, so that a relative IRI is named as it is written.
_BASE = "kgjax:/"


def read_rdf(data: bytes, kind: str, path: Location, notes: list[str]) -> Facts:
    """Reads the statements of every graph in `data`, which is UTF-8. Nothing is fetched."""
    oxigraph = import_reader("pyoxigraph", path, kind)
    facts = Facts.of(())
    names: dict[str, str] = {}
    blanks, has_graphs = 0, False
    try:
        form = getattr(oxigraph.RdfFormat, FORMATS[kind])
        for quad in oxigraph.parse(data, form, base_iri=_BASE, lenient=True):
            terms = (str(quad.subject), str(quad.predicate), str(quad.object))
            for column, term in zip(
                (facts.heads, facts.relations, facts.tails), terms, strict=True
            ):
                if term not in names:
                    if _RANDOM_LABEL.fullmatch(term):
                        blanks += 1
                        names[term] = f"_:[{blanks}]"
                    else:
                        names[term] = term_name(term, str(path)).removeprefix(_BASE) or "."
                column.append(names[term])
            has_graphs = has_graphs or not isinstance(quad.graph_name, oxigraph.DefaultGraph)
            if not len(facts) % 65_536:
                limits.check_graph(len(facts), len(names) - limits.MAX_RELATIONS, 0, str(path))
    except SyntaxError as error:
        if "LoadDocumentCallback" in str(error):
            raise DataError(
                f"{path} takes its @context from another address, and kgjax fetches nothing.\n"
                "Paste that context into the file, or convert the file to N-Triples."
            ) from error
        cause = " ".join(error.msg.split())[:200]
        raise DataError(f"{path} is not valid {kind}: {cause}. Correct it there.") from error
    if has_graphs:
        notes.append(f"{path.name}: read the statements of all graphs, and ignored their names.")
    return facts
