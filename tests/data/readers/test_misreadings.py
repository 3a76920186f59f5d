"""Files that release 3 misread or refused, and others of their kinds."""

import io
import json
import re
import shlex
import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kgjax.data import Dataset, read_source
from kgjax.data.readers import release_3
from kgjax.errors import DataError
from tests.data.readers.test_layouts import FACTS, PAIRS, lines, read
from tests.data.readers.writers import json_lines, ods, table, zipped

CASES = Path(__file__).with_name("cases") / "misread"
HEADER = ("head", "relation", "tail")


def counts(source):
    facts = source.facts()
    return len(set(facts)), len(facts.entities()), len(set(facts.relations)), len(source.rejected)


def message(path, **flags):
    with pytest.raises(DataError) as error:
        read_source(path, **flags)
    return str(error.value)


def first_flags(text):
    proposed = re.search(r"[Pp]ass ((--\w+(=('.*?'|\S*\w))? ?)+)", text)[1]
    pairs = (flag[2:].partition("=") for flag in shlex.split(proposed))
    return {name: value or True for name, _, value in pairs}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("not_modifier.sssom.tsv", (12, 9, 2, 3)),
        ("amie_space_dot.tsv", (15, 6, 3, 0)),
        ("pasted.md", (15, 6, 3, 0)),
        ("pandas_012.csv", (15, 6, 3, 0)),
        ("final_dot.txt", (15, 10, 1, 0)),
        ("chunk_ids.graphml", (30, 6, 1, 0)),
        ("entity_single_quotes.rdf", (15, 6, 3, 0)),
        ("agent_memory.jsonl", (15, 6, 3, 0)),
    ],
)
def test_cases_that_need_no_flag(name, expected):
    assert counts(read_source(CASES / name)) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pairs_l_r.csv", (10, 6, 1, 5)),
        ("qualifier_pairs.txt", (15, 6, 3, 0)),
        ("one_bad_line.nt", (15, 6, 3, 0)),
    ],
)
def test_cases_that_the_proposed_flags_settle(name, expected):
    assert counts(read_source(CASES / name, **first_flags(message(CASES / name)))) == expected


def test_what_the_other_cases_say():
    assert "GEDCOM" in message(CASES / "family.ged")
    assert re.search("two tables.*line 2.*line 12", message(CASES / "sections.csv"))
    assert len(read_source(CASES / "skos_labels.ttl").labels) == 6
    memory = read_source(CASES / "agent_memory.jsonl")
    assert (memory.types_of("Alder"), memory.types_of("Bramble")) == ({"shrub"}, {"herb"})
    flags = first_flags(" ".join(read_source(CASES / "relates_to.jsonl").notes))
    assert counts(read_source(CASES / "relates_to.jsonl", **flags)) == (15, 6, 3, 0)


@pytest.mark.parametrize(
    ("name", "true", "false"),
    [
        ("predicate_modifier", "", "Not"),
        ("whatever", "", "NOT"),
        ("whatever", "", "\uff2e\uff4f\uff54."),
        ("whatever", "affirmed", "negated"),
        ("modifier", "maybe", "not"),
        ("qualifiers", "enables", "enables|NOT"),
        ("negation_flag", "0", "1"),
        ("qualifiers_negated", "0", "1"),
        ("isRefuted", "", "x"),
        ("negated", "unknown", "Yes"),
        ("not_negated", "true", "false"),
        ("is_match", "1", "0"),
        ("Assertion", "present", "absent"),
        ("polarity", "POSITIVE", "NEGATIVE"),
        ("review_status", "pending", "Rejected"),
        ("verdict", "accepted", "rejected"),
        ("rank", "normal", "deprecated"),
    ],
)
def test_a_column_negates_a_row_however_far_down(name, true, false, save):
    rows = [(*fact, true) for fact in FACTS * 4] + [("n0", "owns", "nothing", false)]
    source = read_source(save(table(rows, (*HEADER, name))))
    assert set(source.facts()) == set(FACTS)
    assert list(source.rejected) == [("n0", "owns", "nothing")]


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [
        ("order_status", "shipped", "rejected"),
        ("note", "", "not"),
        ("word", "very", "not"),
        ("status", "reviewed", "not reviewed"),
        ("sentiment", "positive", "negative"),
        ("verified", "true", "false"),
        ("invalid_at", "", "1"),
        ("false_positives", "0", "1"),
        ("match_score", "0.5", "0"),
    ],
)
def test_a_column_that_negates_nothing(name, usual, other, save):
    rows = [(*fact, other if index % 5 else usual) for index, fact in enumerate(FACTS)]
    assert read(save(table(rows, (*HEADER, name)))) == set(FACTS)


def test_a_list_of_rejected_facts_is_read_beside_its_graph(save):
    path = save(table([(*FACTS[0], "rejected")], (*HEADER, "verdict")))
    assert read(path, beside=Dataset.from_triples(FACTS)) == {FACTS[0]}


MARKDOWN = "| head | relation | tail |\n|:--|:-:|--:|\n"
BOX = "+------+----------+------+\n"


@pytest.mark.parametrize(
    ("above", "form", "below"),
    [
        ("", "{h}\t{r}\t{t}\t.", ""),
        ("", "{h}\t{r}\t{t}.", ""),
        ("", '{h}\t{r}\t"{t}" .', ""),
        ("", "{h},{r},{t};", ""),
        ("", "{h};{r};{t};", ""),
        ("", "{h} {r} {t} ;", ""),
        ("subject,predicate,object\n", "{h},{r},{t} .", ""),
        ("", "({h}, {r}, {t})", ""),
        ("Triples:\n", '- ("{h}", "{r}", "{t}"),', ""),
        ("", "('{h}', '{r}', '{t}')", ""),
        ("", "[{h}, {r}, {t}]", ""),
        ("", "{i}. {h} | {r} | {t}", ""),
        ("", "* {h}, {r}, {t}.", ""),
        (f"```markdown\n{MARKDOWN}", "| {h} | {r} | {t} |", "```\n"),
        (f"Here they are, all of them:\n\n{MARKDOWN}", "| {h} | {r} | {t} |", "\nAny more?\n"),
        ("```\n", "{h},{r},{t}", "```\n"),
        ("# Garden\n\n| Who | Does | What |\n| - | - | - |\n", "| {h} | {r} | {t} |", ""),
        ("| **Tail** | **Relation** | **Head** |\n|---|---|---|\n", "| {t} | {r} | {h} |", ""),
        ("|    | 0 | 1 | 2 |\n|---:|:--|:--|:--|\n", "| {i} | {h} | {r} | {t} |", ""),
        (" a | b | c\n---+---+---\n", " {h} | {r} | {t}", "(70 rows)\n"),
        (f"{BOX}| a | b | c |\n{BOX}", "| {h} | {r} | {t} |", f"{BOX}70 rows in set (0.01 sec)\n"),
        (BOX, "| {h} | {r} | {t} |\n" + BOX[:-1], ""),
        ("who does what\n--- ---- ----\n", "{h} {r} {t}", ""),
        ("My garden facts\n===============\n\nhead,relation,tail\n", "{h},{r},{t}", ""),
        (",0,1,2\n", "{i},{h},{r},{t}", ""),
        ('"","V1","V2","V3"\n', '"{i}","{h}","{r}","{t}"', ""),
        ("_c0,_c1,_c2\n", "{h},{r},{t}", ""),
        ("Column1;Column2;Column3\n", "{h};{r};{t}", ""),
    ],
)
def test_decoration_is_no_data(above, form, below, save):
    text = above + lines(form) + below
    (file,) = read_source(save(text)).files
    assert list(file.facts) == FACTS
    for fact, row in zip(file.facts, file.rows, strict=True):
        assert all(name in text.split("\n")[row - 1] for name in fact)


@pytest.mark.parametrize(
    "facts",
    [
        [(h, r, f"{t} Inc.") for h, r, t in FACTS],
        [(f"{h}.", r, f"{t}.") for h, r, t in FACTS],
        [(f"L{h};", r, f"L{t};") for h, r, t in FACTS],
        [(f"({h})", r, f"({t})") for h, r, t in FACTS],
        [(f"- {h}", r, f"- {t}") for h, r, t in FACTS],
        [*FACTS, ("n1", "owns", "n2 .")],
        [("0", "1", "2"), *((h[1:], str(len(r)), t[1:]) for h, r, t in FACTS)],
    ],
)
def test_names_that_only_look_decorated(facts, save):
    assert read(save(facts)) == set(facts)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("chunk_id", "c{k}"),
        ("sourceFile", "book {k}"),
        ("where", "report_{k}.pdf"),
        ("where", "doc-{k}"),
        ("created_by", "{r}"),
        ("extraction_method", "{r}"),
        ("color", "{r}"),
        ("paint", "#ff00{k}0"),
        ("lineStyle", "{r}"),
    ],
)
def test_provenance_and_layout_are_never_proposed_as_the_relation(name, cell, save):
    assert read(save(f"source,target,{name}\n" + lines("{h},{t}," + cell))) == PAIRS
    path = save(f"who,{name},whom,deed\n" + lines("{h}," + cell + ",{t},{r}"))
    assert first_flags(message(path)) == {"columns": "who,deed,whom"}


def test_the_middle_of_three_columns_may_be_the_relation_whatever_its_name(save):
    path = save("source,method,target\n" + lines("{h},{r},{t}"))
    assert read(path, header="yes") == read(path, **first_flags(message(path))) == set(FACTS)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("0,1,2,3", "{h},{r},{t},{w}"),
        ("col1,col2,col3,col4", "{h},{r},{t},{w}"),
        ("Unnamed: 0,0,1,2", "{i},{h},{r},{t}"),
    ],
)
def test_the_hint_under_a_numbered_header_keeps_the_relation(header, form, save):
    path = save(f"{header}\n{lines(form)}")
    offers = [part for part in message(path).split(", or ") if "--columns" in part]
    assert read(path, **first_flags("Pass " + offers[0][offers[0].index("--columns") :])) == set(
        FACTS
    )


def test_the_label_of_a_pair_is_its_truth_and_not_its_relation(save):
    path = save("ltable_id,rtable_id,label\na,x,1\nb,x,0\nb,y,1\nc,z,1\n")
    assert counts(read_source(path, **first_flags(message(path)))) == (3, 6, 1, 1)


def test_files_with_and_without_full_stops_that_were_joined(save):
    text = lines("{h}\t{r}\t{t} .", FACTS[:45]) + lines("{h}\t{r}\t{t}", FACTS[45:])
    assert read(save(text)) == set(FACTS)


def test_json_inside_a_code_fence(save):
    records = [dict(zip(HEADER, fact, strict=True)) for fact in FACTS]
    for text in (json.dumps(records, indent=1), "\n// more\n".join(map(json.dumps, records))):
        assert read(save(f"```json\n{text}\n```\n")) == set(FACTS)


def test_a_column_of_one_value_is_never_proposed_as_an_end(save):
    path = save(lines("a{H}\tsameAs\tb{T}\t{w}"))
    assert first_flags(message(path)) == {"columns": "head,relation,tail,_"}


@pytest.mark.parametrize("wide_rows", [range(0, 70, 7), range(70)])
def test_qualifiers_after_a_fact_are_ignored_under_the_proposed_flag(wide_rows, save):
    rows = [
        (*fact, *("since", "May") * (1 + at % 2) * (at in wide_rows))
        for at, fact in enumerate(FACTS)
    ]
    path = save(rows)
    assert first_flags(message(path)) == {"columns": "head,relation,tail"}
    assert read(path, columns="head,relation,tail") == set(FACTS)


def test_a_delimiter_within_names_is_no_qualifier(save):
    path = save(lines("{h},{r},{t}") + "n1,sees,Paris, France\nn2,sees,Rome, Italy\n")
    assert "--columns=" not in message(path) and "Quote" in message(path, columns=HEADER)


def test_tables_below_each_other(save):
    edges, nodes = "source,relation,target\n" + lines("{h},{r},{t}"), "id,name,type\na,A,T\nb,B,T\n"
    assert "two tables" in message(save(f"{edges}\n{nodes}"))
    assert "two tables" in message(save(f"{nodes}" + "c,C,T\n" * 300 + f",,\n{edges}"))
    assert read(save(f"# About\nby,Ann\non,Monday\nat,noon\n\n# Facts\n{edges}\n{edges}")) == set(
        FACTS
    )


def test_records_of_nodes_among_records_of_edges(save):
    edges = [{"source": h, "relation": r, "target": t} for h, r, t in FACTS]
    nodes = [{"id": "n1", "name": "One"}, {"kind": "Vertex", "id": "n2", "type": "robot"}]
    source = read_source(save(json.dumps([nodes[0], *edges, nodes[1]])))
    assert set(source.facts()) == set(FACTS)
    assert (source.labels, source.types_of("n2")) == ({"n1": "One"}, {"robot"})
    error = message(save(json_lines([*edges, {"relation": "owns", "tags": ["a", "b"]}])))
    assert "head is missing" in error and "x1f" not in error


@pytest.mark.parametrize(
    ("name", "form", "broken"),
    [
        ("a.jsonl", '{{"head": "{h}", "relation": "{r}", "tail": "{t}"}}', '{"head": "n1", "rel'),
        ("a.nt", "<{h}> <{r}> <{t}> .", "<n1> <owns> <two words> <x"),
        ("a.nq", "<{h}> <{r}> <{t}> <x:graph> .", "<n1> <owns> ."),
    ],
)
def test_a_broken_line_can_be_skipped(name, form, broken, save):
    path = save(lines(form, FACTS[:9]) + f"{broken}\n" + lines(form, FACTS[9:]), name)
    assert "line 10" in message(path)
    source = read_source(path, skip_incomplete=True)
    assert list(source.facts()) == FACTS and source.files[0].rows[9] == 11
    assert "skipped 1 broken line, from line 10" in " ".join(source.notes)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("BEGIN:VCARD\nFN:Ann Lee\n", "vCard"),
        ("graph TD\nA --> B\n", "Mermaid"),
        ("% kin\nparent(ann, bo).\nparent(bo, cy).\n", "Prolog"),
        ("-- dump\nINSERT INTO t VALUES (1, 2, 3);\n", "database script"),
    ],
)
def test_a_format_that_is_not_read_is_named(text, named, save):
    assert named in message(save(text))


def test_xml_entities_in_any_spelling(save):
    text = (CASES / "entity_single_quotes.rdf").read_text()
    nested = "<!ENTITY\n  h\t'http://garden.example' >\n<!ENTITY g '&h;/'>"
    path = save(text.replace("<!ENTITY g 'http://garden.example/'>", nested))
    assert read(path) == read(CASES / "entity_single_quotes.rdf")


RELATIVE = "@prefix : <x:> .\n<y> :r </y>, <../y>, <a/y>, <#y>, <//host/y>, <> ."


def test_relative_iris_keep_their_spelling(save):
    tails = read_source(save(RELATIVE, "a.ttl")).facts().tails
    assert tails == ["/y", "../y", "a/y", "#y", "//host/y", "."]


def test_short_floats_are_as_their_writer_saw_them(save):
    frame = pd.DataFrame({"head": ["a"], "relation": ["weighs"], "tail": np.float32([0.1])})
    assert read(save(frame.to_parquet(), "p")) == read(frame) == {("a", "weighs", "0.1")}


def merged_ods():
    with zipfile.ZipFile(io.BytesIO(ods([("a", "r", "b"), ("COVERED", "r", "c")]))) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    start = '<table:table-cell office:value-type="string"><text:p>'
    spanning = start.replace(" ", ' table:number-rows-spanned="2" ')
    content = files["content.xml"].replace(f"{start}a<", f"{spanning}a<")
    covered = f"{start}COVERED</text:p></table:table-cell>"
    return zipped(files | {"content.xml": content.replace(covered, "<table:covered-table-cell/>")})


def merged_xlsb():
    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 2, 0, 2)) + record(145)
    for number, row in enumerate([HEADER, ("a", "r", "b"), ("", "r", "c")]):
        sheet += record(0, struct.pack("<I13x", number))
        cells = (struct.pack("<2I", at, 0) + text(name) for at, name in enumerate(row) if name)
        sheet += b"".join(record(6, cell) for cell in cells)
    sheet += record(146) + record(176, struct.pack("<4I", 1, 2, 0, 0)) + record(130)
    listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("facts"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    return zipped(
        {
            "xl/workbook.bin": record(143) + listed + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


@pytest.mark.parametrize("workbook", [merged_ods, merged_xlsb])
def test_a_merged_cell_fills_its_rows(workbook, save):
    assert read(save(workbook())) == {("a", "r", "b"), ("a", "r", "c")}


def test_release_3_can_be_imitated(save):
    """The counts are those that release 3 gives."""
    with release_3.imitated():
        assert counts(read_source(CASES / "not_modifier.sssom.tsv")) == (15, 10, 2, 0)
        assert counts(read_source(CASES / "amie_space_dot.tsv")) == (15, 10, 3, 0)
        assert counts(read_source(CASES / "pasted.md")) == (16, 7, 4, 0)
        assert counts(read_source(CASES / "pandas_012.csv")) == (16, 8, 4, 0)
        assert read_source(save(RELATIVE, "a.ttl")).facts().tails[::2] == ["y", "a/y", "/host/y"]
