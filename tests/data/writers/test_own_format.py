"""What stays when a source is written back, exactly, and what is refused."""

import dataclasses
import io
import json

import networkx as nx
import pandas as pd
import pyarrow.parquet as pq
import pytest

from kgjax.data import read_source
from kgjax.data.literals import separate_values
from kgjax.data.writers import Changes, RelationMerge, write_corrected
from kgjax.errors import DataError, RunError
from tests.data.readers import writers as make
from tests.data.writers.sources import facts_in, saved


@pytest.fixture
def apply(save, tmp_path):
    """Applies changes to some content, and returns what was done and the output's content."""

    def apply(content, name, changes, **flags):
        applied = write_corrected(
            saved(save, name, content), changes, tmp_path / "out" / name, **flags
        )
        if isinstance(content, dict):
            return applied, {path.name: path.read_text() for path in applied.output.iterdir()}
        data = applied.output.read_bytes()
        return applied, data.decode() if isinstance(content, str) else data

    return apply


CHANGES = Changes(
    added=(("Cy", "likes", "Zoë, Jr."),),
    removed=(("Bo", "likes", "Cy"),),
    replaced={("Al", "likes", "Bo"): ("Al", "likes", "Di")},
)


@pytest.mark.parametrize("codec", ["cp1252", "utf-8-sig", "utf-16"])
def test_delimited_text_keeps_its_title_encoding_line_ends_and_columns(codec, apply):
    start = 'Café friends\r\nnote;head;relation;tail\r\n"two\r\nlines" ; Di;likes;  Al\r\n'
    source = start + '"a;b";Al;likes; "Bo" \r\nx;Bo;likes;Cy\r\n7.0;"Cy";likes; Al'
    _, output = apply(source.encode(codec), "a.csv", CHANGES)
    expected = start + '"a;b";Al;likes; "Di" \r\n7.0;"Cy";likes; Al\r\n;"Cy";likes; Zoë, Jr.'
    assert output == expected.encode(codec)


@pytest.mark.parametrize(
    ("start", "row", "end"),
    [
        ("```\n| head | relation | tail |\n|---|---|---|\n", "| {} | likes | {} |\n", "```\n"),
        ("", "{}\tlikes\t{} .\n", ""),
        ("head,tail,relation\n", "{},{},likes\n", "# The end\n"),
    ],
)
def test_a_new_row_has_the_layout_of_the_others(start, row, end, apply):
    def text(*pairs):
        return start + "".join(row.format(*pair) for pair in pairs) + end

    others = [("Di", "Al"), ("Cy", "Al"), ("Cy", "Di")]
    changes = Changes((("Di", "likes", "Cy"),), CHANGES.removed, CHANGES.replaced)
    _, output = apply(text(("Al", "Bo"), ("Bo", "Cy"), *others), "a.txt", changes)
    assert output == text(("Al", "Di"), *others, ("Di", "Cy"))


def test_a_merged_row_stays_only_if_it_has_cells_of_its_own(apply):
    source = "id,head,relation,tail,page\n1,Jo,wrote,A,7\n2,Jon,wrote,A,7\n"
    source += "3,Jon,wrote,B,8\n4,Jo,wrote,B,9\n5,Jo,is,Jon,9\n"
    _, output = apply(source, "a.csv", Changes(merged_entities={"Jon": "Jo"}))
    assert output == "id,head,relation,tail,page\n1,Jo,wrote,A,7\n3,Jo,wrote,B,8\n4,Jo,wrote,B,9\n"


def test_types_labels_and_id_spaces_follow_a_name(apply):
    header = "head,head_type,relation,tail,tail_type,tail_name\n"
    source = header + "1,user,saw,1,film,Up\n2,user,saw,2,film,Cars\n2,user,read,1,book,Emma\n"
    changes = Changes(
        added=(("user:1", "read", "film:2"),),
        replaced={("user:1", "saw", "film:1"): ("user:1", "saw", "book:1")},
    )
    _, output = apply(source, "a.csv", changes)
    assert output == source.replace("1,film,Up", "1,book,Emma") + "1,user,read,2,film,Cars\n"


def test_accepting_a_negated_row_unmarks_it(apply):
    source = "subject,predicate,object,negated\na,r,b,false\nb,r,c,true\nc,r,d,false\n"
    _, output = apply(source, "a.csv", Changes(added=(("b", "r", "c"), ("d", "r", "a"))))
    assert output == source.replace("true", "false") + "d,r,a,false\n"


@pytest.mark.parametrize(
    ("fact", "cause"),
    [
        (("a", "other", "b"), "no column of relations"),
        (("a", "related_to", "two\nlines"), "cannot hold"),
        (("a", "related_to", "Łódź"), "cp1252"),
    ],
)
def test_a_fact_that_the_file_cannot_hold_is_reported(fact, cause, apply):
    source = "source,target\na,Zoë\nb,a\n".encode("cp1252")
    applied, output = apply(source, "a.csv", Changes(added=(fact,)))
    assert output == source and applied.added == () and cause in applied.not_done[0]


def test_a_merge_that_the_file_cannot_hold_writes_nothing(apply, tmp_path):
    with pytest.raises(DataError, match=r"(?s)a merge gives .*cp1252.*\.jsonl"):
        apply(
            "source,target\na,Zoë\n".encode("cp1252"), "a.csv", Changes(merged_entities={"a": "Ł"})
        )
    assert not (tmp_path / "out" / "a.csv").exists()


def test_ntriples_keep_comments_and_escapes(apply):
    start = "# Mine\r\n<x:a>\t<x:p>\t<x:\\u00e9>.\r\n"
    changes = Changes(
        added=(("x:b", "x:p", '"a \\"b\\""@en'), ('"text"', "x:p", "x:a")),
        replaced={("x:é", "x:p", '"1"'): ("x:é", "x:p", '"2"')},
    )
    applied, output = apply(start + '<x:\\u00e9>  <x:p> "1" . # Why\r\n', "a.nt", changes)
    assert output == start + '<x:\\u00e9>  <x:p> "2" . # Why\r\n<x:b>  <x:p> "a \\"b\\""@en .\r\n'
    assert "can only be an object" in applied.not_done[0]


def test_json_keeps_its_layout_numbers_and_other_keys(apply):
    def text(links, nodes):
        graph = {"directed": True, "title": "Zoë", "nodes": nodes, "links": links}
        return json.dumps(graph, indent=3)

    def link(source, target, **more):
        return {"source": source, "target": target, "label": "r"} | more

    source = text(
        [link(1, 2, w=1.5), link(3, 1), link(2, 1, w=2)],
        [{"id": 1}, {"id": 2, "size": 2}, {"id": 3, "size": 3, "hue": "red"}],
    )
    _, output = apply(source, "a.json", Changes((("4", "r", "1"),), merged_entities={"3": "2"}))
    assert output == text(
        [link(1, 2, w=1.5), link(2, 1, w=2), link(4, 1)],
        [{"id": 1}, {"id": 2, "size": 2, "hue": "red"}, {"id": 4}],
    )


def test_lists_of_names_beside_the_facts_are_kept_in_step(apply):
    source = {"entities": ["a", "b", "c"], "edges": ["r"], "relations": [[*"arb"], [*"brc"]]}
    changes = Changes(added=(("d", "s", "a"),), merged_entities={"c": "a"})
    _, output = apply(json.dumps(source), "a.json", changes)
    facts = [[*"arb"], [*"bra"], [*"dsa"]]
    assert json.loads(output) == {"entities": [*"abd"], "edges": [*"rs"], "relations": facts}


def test_parquet_keeps_its_types_and_compression(apply):
    frame = pd.DataFrame(
        {"head": [1, 2, 3], "relation": [*"rrs"], "tail": [2, 3, 1], "w": [0.5, 1, 2]}
    )
    frame = frame.astype({"relation": "category", "head": "int16"})
    changes = Changes(
        added=(("3", "t", "2"), ("x", "r", "1")),
        removed=(("1", "r", "2"),),
        replaced={("2", "r", "3"): ("2", "r", "9")},
    )
    applied, output = apply(frame.to_parquet(compression="zstd"), "a.parquet", changes)
    result = pd.read_parquet(io.BytesIO(output))
    assert result.fillna({"w": -1}).values.tolist() == [
        [2, "r", 9, 1],
        [3, "s", 1, 2],
        [3, "t", 2, -1],
    ]
    assert list(map(str, result.dtypes)) == list(map(str, frame.dtypes))
    assert pq.read_metadata(io.BytesIO(output)).row_group(0).column(0).compression == "ZSTD"
    assert "holds int16" in applied.not_done[0]


def test_graphml_keeps_properties_and_merges_nodes(apply):
    graph = nx.Graph(title="Mine")
    graph.add_nodes_from([("a", {"age": 3}), ("A", {"age": 4, "hue": "red"}), ("b", {"age": 500})])
    graph.add_edges_from([("A", "b", {"weight": 2.5}), ("b", "c", {"weight": 1.0})])
    changes = Changes(
        added=(("d", "related_to", "a"), ("c", "age", "old")),
        removed=(("c", "related_to", "b"),),
        replaced={("b", "age", "500"): ("b", "age", "5")},
        merged_entities={"A": "a"},
    )
    applied, output = apply(make.graphml(graph), "a.graphml", changes)
    result = nx.parse_graphml(output)
    assert type(result) is nx.Graph and result.graph["title"] == "Mine"
    assert dict(result.nodes) == {"a": {"age": 3, "hue": "red"}, "b": {"age": 5}, "c": {}, "d": {}}
    assert list(result.edges(data=True)) == [("a", "b", {"weight": 2.5}), ("a", "d", {})]
    assert "declared as long" in applied.not_done[0]


def test_a_folder_keeps_its_node_files_in_step(apply):
    source = {
        "nodes.csv": "id:ID,:LABEL,name,born:int\n"
        "p1,Person,Jo,\np2,Person,Jon,1970\nf1,Film,Up,2997\n",
        "edges.csv": ":START_ID,:END_ID,:TYPE,since\np2,f1,SAW,May\np1,f1,MADE,June\n",
        "notes.md": "Mine.",
    }
    changes = Changes(
        added=(("p3", "SAW", "f1"), ("p1", "born", "1971")),
        replaced={("f1", "born", "2997"): ("f1", "born", "1997")},
        merged_entities={"p2": "p1"},
    )
    applied, output = apply(source, "graph", changes)
    assert output == {
        "nodes.csv": "id:ID,:LABEL,name,born:int\np1,Person,Jo,1970\nf1,Film,Up,1997\np3,,,\n",
        "edges.csv": ":START_ID,:END_ID,:TYPE,since\np1,f1,SAW,May\np1,f1,MADE,June\np3,f1,SAW,\n",
        "notes.md": "Mine.",
    }
    assert applied.not_done == ("(p1, born, 1971): its cell holds '1970'; reject that as well.",)


def test_a_value_that_looks_like_a_merged_name_is_left_alone(apply):
    source = {"nodes.csv": "id,size\n1,2\n2,1\n3,2\n", "edges.csv": "source,target\n1,3\n3,2\n"}
    _, output = apply(source, "graph", Changes(merged_entities={"2": "1"}))
    assert output == {
        "nodes.csv": "id,size\n1,2\n3,2\n",
        "edges.csv": "source,target\n1,3\n3,1\n",
    }


def test_nodes_among_the_edges_of_one_table_are_merged(apply):
    start = "_id,_labels,name,_start,_end,_type\n1,:Person,Jo,,,\n"
    source = start + "2,:Person,Jon,,,\n3,:Film,Up,,,\n,,,2,3,SAW\n"
    applied, output = apply(source, "a.csv", Changes(merged_entities={"2": "1"}))
    assert output == start + "3,:Film,Up,,,\n,,,1,3,SAW\n" and applied.not_done == ()


def test_new_facts_go_to_train_and_an_emptied_split_is_left_out(apply):
    header = "head\trelation\ttail\n"
    source = {
        "train.tsv": header + "a\tr\tb\n",
        "test.tsv": header + "b\tr\tc\n",
        "types.tsv": "b\tX\n",
    }
    changes = Changes((("c", "r", "a"),), (("b", "r", "c"),), merged_entities={"b": "d"})
    applied, output = apply(source, "graph", changes)
    assert output == {"train.tsv": header + "a\tr\td\nc\tr\ta\n", "types.tsv": "d\tX\n"}
    assert "test.tsv" in applied.notes[-1]


def test_a_wide_table_changes_cells(apply):
    source = "film,year,cast\nUp,2997,Al; Bo\nCars,2006,Bo; Al\nCARS,,Cy\n"
    changes = Changes(
        added=(("Up", "cast", "Di"), ("Up", "budget", "9")),
        removed=(("Up", "cast", "Al"),),
        replaced={("Up", "year", "2997"): ("Up", "year", "2009")},
        merged_entities={"CARS": "Cars"},
    )
    applied, output = apply(
        source, "a.csv", changes, wide=True, delimiter="comma", list_separator=";"
    )
    assert output == "film,year,cast\nUp,2009,Bo; Di\nCars,2006,Bo; Al; Cy\n"
    assert "no column 'budget'" in applied.not_done[0]


def test_a_file_in_an_archive_can_be_written_alone(save, tmp_path):
    source = save(make.zipped({"in/a.csv": "head,relation,tail,n\nAl,likes,Bo,1\n"}), "a.zip")
    write_corrected(source, Changes(replaced=CHANGES.replaced), tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == "head,relation,tail,n\nAl,likes,Di,1\n"


def test_a_format_without_a_writer_offers_the_others(save, tmp_path):
    source = save(make.ods([("Al", "likes", "Bo"), ("Bo", "likes", "Cy")]), "a.ods")
    with pytest.raises(DataError, match=r"(?s)does not write it.*\.csv, \.tsv.*\.cypher"):
        write_corrected(source, CHANGES, tmp_path / "b.ods")
    write_corrected(source, CHANGES, tmp_path / "b.csv")
    assert facts_in(tmp_path / "b.csv") == {("Al", "likes", "Di"), *CHANGES.added}


def test_a_line_with_several_facts_is_not_dropped_for_one(apply):
    with pytest.raises(DataError, match="one fact to a row"):
        apply("Al likes Cy\nBo likes Cy Di\n", "a.sif", Changes(removed=CHANGES.removed))


def test_a_broken_line_that_was_skipped_stays(apply):
    lines = [{"type": "node", "id": "Jo"}, *make.records([("Jo", "r", "Al"), ("Al", "r", "Bo")])]
    source, changes = make.json_lines(lines) + '{"head": \n', Changes(merged_entities={"Jo": "Di"})
    assert apply(source, "a.jsonl", changes, skip_incomplete=True)[1] == source.replace("Jo", "Di")


@pytest.mark.parametrize("layout", ["```json\n{}\n```\n", "{}", "{}\n"])
def test_a_new_line_of_json_follows_the_last_fact(layout, apply):
    def text(*facts):
        return layout.format(make.json_lines(make.records(facts)).strip())

    first, last, new = ("Al", "r", "Bo"), ("Bo", "r", "Cy"), ("Cy", "r", "Al")
    assert apply(text(first, last), "a.jsonl", Changes((new,)))[1] == text(first, last, new)
    assert apply(text(first, last), "a.jsonl", Changes((new,), (last,)))[1] == text(first, new)


def test_a_source_that_changed_since_it_was_read_is_refused(save, tmp_path):
    source = save("head,relation,tail\nAl,likes,Bo\nBo,likes,Cy\n", "a.csv")
    read = read_source(source)
    source.write_text("head,relation,tail\nBo,likes,Cy\n")
    with pytest.raises(DataError, match="has changed since"):
        write_corrected(source, CHANGES, tmp_path / "b.csv", already_read=read)


@pytest.mark.parametrize("output", ["graph/edges.csv", "graph", "graph/new.ttl"])
def test_the_source_is_never_written_over(output, save, tmp_path):
    source = save("source,target\na,b\n", "graph/edges.csv")
    with pytest.raises(RunError, match="untouched"):
        write_corrected(source.parent, CHANGES, tmp_path / output)


def test_an_unknown_ending_is_refused(save, tmp_path):
    with pytest.raises(DataError, match=r"(?s)names no format.*the ending of a\.csv"):
        write_corrected(save("source,target\na,b\n", "a.csv"), CHANGES, tmp_path / "b.xlsx")


def test_the_summary_lists_each_kind_of_change(save):
    source = save("head,relation,tail\nAl,likes,Bo\nBo,likes,Cy\nCy,liked_by,Ali\n", "a.csv")
    changes = Changes(
        added=(("Cy", "likes", "\x1b"), ("Al", "likes", "Cy")),
        removed=(*CHANGES.removed, ("x", "y", "z")),
        replaced=CHANGES.replaced,
        merged_entities={"Ali": "Al", "gone": "Al"},
        merged_relations={"liked_by": RelationMerge("likes", inverted=True)},
    )
    assert write_corrected(source, changes).lines() == [
        "Added: 1",
        "  (Cy, likes, \\x1b)",
        "Removed: 1",
        "  (Bo, likes, Cy)",
        "Replaced: 1",
        "  (Al, likes, Bo) -> (Al, likes, Di)",
        "Merged entities: 1",
        "  Ali -> Al",
        "Merged relations: 1",
        "  liked_by -> the inverse of likes",
        "Already so in the source: 3",
        "Wrote nothing; --output does.",
    ]


@pytest.mark.parametrize("tail", ["Oslo", "town:Oslo"])
@pytest.mark.parametrize("is_separated", [False, True])
def test_a_category_may_be_given_in_either_spelling(tail, is_separated, save):
    files = {"nodes.csv": "id:ID,town\na,Oslo\nb,Oslo\n", "edges.csv": "source,target\na,b\n"}
    source = saved(save, "graph", files)
    read = dataclasses.replace(read_source(source), kinds={"town": "category"})
    read = separate_values(read) if is_separated else read
    applied = write_corrected(source, Changes(removed=(("a", "town", tail),)), already_read=read)
    assert applied.removed == (("a", "town", "town:Oslo" if is_separated else "Oslo"),)
