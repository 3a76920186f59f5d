"""Small graphs in every format that can be written back, and random changes to them."""

import csv
import gzip
import io
import json
import urllib.parse

import networkx as nx

from kgjax.data import read_source
from kgjax.data.writers import Changes, RelationMerge
from tests.data.readers import writers as make

PEOPLE = ["Zoë", "Ann Lee", "O'Neil", 'Al "Bud" Ray', "back\\slash", "a,b;c", "<&>", "Di", "#tag"]
NEW_PEOPLE = ["Müller", 'say "hi', "x\\u0022y"]
RELATIONS = ["knows", "works with", "owes"]


def facts_in(path, **flags):
    return set(read_source(path, **flags).facts())


def random_facts(rng):
    every = [(a, relation, b) for a in PEOPLE for relation in RELATIONS for b in PEOPLE]
    facts = rng.sample(every, 40)
    return [*facts, facts[3]]


def random_changes(rng, facts, new_relations=("met",)):
    """Some of each kind, which overlap by chance."""
    entities = sorted({name for fact in facts for name in fact[::2]})
    relations = sorted({fact[1] for fact in facts})
    facts = sorted(facts)

    def any_fact():
        names = entities + NEW_PEOPLE
        return rng.choice(names), rng.choice([*relations, *new_relations]), rng.choice(names)

    def altered(fact):
        other, place = any_fact(), rng.randrange(4)
        return fact[::-1] if place == 3 else (*fact[:place], other[place], *fact[place + 1 :])

    dropped = rng.sample(entities, rng.randrange(3))
    kept = [name for name in entities + NEW_PEOPLE[:1] if name not in dropped]
    old, new = rng.sample(relations, 2)
    return Changes(
        added=(*(any_fact() for _ in range(4)), rng.choice(facts)),
        removed=(*rng.sample(facts, 5), any_fact()),
        replaced={fact: altered(fact) for fact in rng.sample(facts, 4)},
        merged_entities={name: rng.choice(kept) for name in dropped},
        merged_relations={old: RelationMerge(new, rng.random() < 0.5)}
        if rng.random() < 0.5
        else {},
    )


def delimited(rows, header=make.HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([header, *rows] if header else rows)
    return text.getvalue()


def numbered(rows):
    return [(number, *row, f"page {number % 3}") for number, row in enumerate(rows)]


def iri(name):
    return f"<urn:kgjax:{urllib.parse.quote(name, safe='')}>"


def turtle(rows):
    text = "@prefix k: <urn:kgjax:> .\n"
    for head in dict.fromkeys(row[0] for row in rows):
        verbs = {}
        for _, relation, tail in (row for row in rows if row[0] == head):
            verbs.setdefault(iri(relation), []).append(iri(tail))
        body = " ; # A comment, with marks; too.\n\t".join(
            f"{k} {', '.join(v)}" for k, v in verbs.items()
        )
        text += f"\n{iri(head)} {body} .\n"
    return text.replace(iri("Di"), "k:Di")


def negated(rows):
    false = [(a, "knows", b) for a in PEOPLE[:4] for b in PEOPLE if (a, "knows", b) not in rows]
    marked = [(*row, "false") for row in rows] + [(*row, "true") for row in false]
    return delimited(marked, (*make.HEADER, "negated"))


def apoc(rows):
    def node(name):
        return {"id": name, "labels": ["Person"]}

    nodes = [{"type": "node"} | node(name) for name in PEOPLE]
    edges = [
        {"type": "relationship", "id": str(at), "label": r, "start": node(h), "end": node(t)}
        for at, (h, r, t) in enumerate(rows)
    ]
    return make.json_lines(nodes + edges)


def neo4j(rows):
    nodes = [(name, "Person", f"Dear {name}") for name in PEOPLE]
    return {
        "nodes.csv": delimited(nodes, ("key:ID", ":LABEL", "name")),
        "edges.csv": delimited([(h, t, r) for h, r, t in rows], (":START_ID", ":END_ID", ":TYPE")),
    }


def splits(rows):
    return {
        "train.csv": delimited(rows[:-16]),
        "valid.csv.gz": gzip.compress(delimited(rows[-16:-8]).encode()),
        "test.csv": delimited(rows[-8:]),
        "README.md": "About the graph.",
    }


WITH_EXTRAS = ("id", *make.HEADER, "page")
SOURCES = {name: write for name, write in make.FORMATS.items() if name != "a.ods"} | {
    "titled.csv": lambda rows: "Who is who\r\n" + delimited(numbered(rows), WITH_EXTRAS),
    "quoted.csv": lambda rows: delimited(rows, delimiter=";", quoting=csv.QUOTE_ALL).encode(
        "cp1252"
    ),
    "marked.tsv": lambda rows: delimited(rows, delimiter="\t").rstrip().encode("utf-16"),
    "notes.csv": lambda rows: delimited([(*row, 'a\n"b"') for row in rows], (*make.HEADER, "note")),
    "negated.csv": negated,
    "a.nt": lambda rows: "".join(f"{' '.join(map(iri, row))} . # Seen.\n" for row in rows),
    "a.ttl": turtle,
    "extras.xlsx": lambda rows: make.workbook(facts=[("Title",), WITH_EXTRAS, *numbered(rows)]),
    "categories.parquet": lambda rows: make.frame(rows).astype("category").to_parquet(),
    "chunks.jsonl": lambda rows: make.json_lines(
        {"chunk": at, "triples": make.records(rows[at : at + 5])} for at in range(0, len(rows), 5)
    ),
    "extracted.json": lambda rows: json.dumps({"entities": PEOPLE, "relations": rows}, indent=2),
    "apoc.jsonl": apoc,
    "neo4j": neo4j,
    "splits": splits,
    "splits.zip": lambda rows: make.zipped(splits(rows)),
}


def undirected_graph(rows):
    return nx.MultiGraph([(head, tail, {"label": relation}) for head, relation, tail in rows])


UNDIRECTED = {
    "a.graphml": lambda rows: make.graphml(undirected_graph(rows)),
    "a.json": lambda rows: json.dumps(nx.node_link_data(undirected_graph(rows), edges="links")),
    "gephi.csv": lambda rows: delimited(
        [(h, t, "Undirected", r) for h, r, t in rows], ("Source", "Target", "Type", "Label")
    ),
}


def saved(save, name, content):
    """Saves a file, or a folder that is given as a mapping."""
    if not isinstance(content, dict):
        return save(content, name)
    paths = [save(own, f"{name}/{file}") for file, own in content.items()]
    return paths[0].parent


def bytes_of(path):
    return {p.name: p.read_bytes() for p in path.iterdir()} if path.is_dir() else path.read_bytes()
