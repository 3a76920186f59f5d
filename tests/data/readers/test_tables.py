import codecs
import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgjax.data import Dataset, limits, load_dataset
from kgjax.data.readers.formats.delimited import split_rows
from kgjax.errors import DataError

HEADER = "head,relation,tail\n"


def lines(rows, form="{0},{1},{2}\n"):
    return "".join(form.format(*row) for row in rows)


SAVED = {
    "tsv": lambda r: lines(r, "{0}\t{1}\t{2}\n"),
    "csv": lines,
    "header": lambda r: HEADER + lines(r),
    "semicolons": lambda r: lines(r, "{0};{1};{2}\n"),
    "pipes": lambda r: lines(r, "{0}|{1}|{2}\n"),
    "spaces": lambda r: lines(r, '"{0}"  {1} "{2}"\n'),
    "excel directive": lambda r: "sep=;\n" + lines(r, "{0};{1};{2}\n"),
    "bom": lambda r: (HEADER + lines(r)).encode("utf-8-sig"),
    "utf-16": lambda r: lines(r).encode("utf-16"),
    "utf-16 big-endian": lambda r: codecs.BOM_UTF16_BE + lines(r).encode("utf-16-be"),
    "utf-16 unmarked": lambda r: lines(r).encode("utf-16-le"),
    "utf-32": lambda r: lines(r).encode("utf-32"),
    "windows-1252": lambda r: lines(r).encode("cp1252"),
    "gzip": lambda r: gzip.compress(lines(r).encode()),
    "crlf": lambda r: lines(r, "{0},{1},{2}\r\n"),
    "cr": lambda r: lines(r, "{0},{1},{2}\r"),
    "quoted": lambda r: '"head","relation","tail"\n' + lines(r, '"{0}","{1}","{2}"\n'),
    "quoted tsv": lambda r: lines(r, '"{0}"\t"{1}"\t"{2}"\n'),
    "padded": lambda r: lines(r, ' {0} , "{1}" ,\xa0{2}\t\n'),
    "blank rows": lambda r: "\n" + lines(r, "{0},{1},{2}\n,,\n \n"),
    "empty columns": lambda r: lines(r, ",{0},{1},{2},,\n"),
    "title": lambda r: "Our facts, 2024,\n\n" + HEADER + lines(r),
    "title and no header": lambda r: "Our facts\n" + lines(r),
    "comments": lambda r: "# by us, today, here\n" + HEADER + lines(r) + "#end\n",
    "commented header": lambda r: "# tail,head,relation\n" + lines(r, "{2},{0},{1}\n"),
    "header words": lambda r: "OBJECT;Subject;Predicate\n" + lines(r, "{2};{0};{1}\n"),
    "edge list": lambda r: "Source,Target,Type,Weight\n" + lines(r, "{0},{2},{1},1\n"),
    "provenance": lambda r: "source,subject,relation,object\n" + lines(r, "web,{0},{1},{2}\n"),
    "index column": lambda r: "," + HEADER + lines(r, "0,{0},{1},{2}\n"),
    "long notes": lambda r: "head,relation,tail,note\n" + lines(r, '{0},{1},{2},"a\nb,c,d,e"\n'),
    "joined files": lambda r: HEADER + lines(r[:9]) + "\ufeff" + HEADER + lines(r[9:]),
    "no final newline": lambda r: lines(r).rstrip(),
    "reversed and doubled": lambda r: lines(r[::-1] * 2),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_graph(form, rows, save):
    dataset = load_dataset(save(SAVED[form](rows)))
    assert dataset.fingerprint() == Dataset.from_triples(rows).fingerprint()


AMBIGUOUS = {
    "swapped": (lambda r: lines(r, "{0},{2},{1}\n"), "line 1", {"columns": "head,tail,relation"}),
    "relation first": (
        lambda r: lines(r, "{1},{0},{2}\n"),
        "swapped",
        {"columns": "relation,head,tail"},
    ),
    "unnamed extra column": (
        lambda r: lines(r, "{0},{1},{2},0.9\n"),
        "4 columns",
        {"columns": "head,relation,tail,_"},
    ),
    "half-known header": (
        lambda r: "who,what,relation\n" + lines(r, "{0},{2},{1}\n"),
        "line 1",
        {"header": "yes"},
    ),
    "facts above the header": (
        lambda r: "Facts, final, 2024\n" + HEADER + lines(r),
        "line 2",
        {"header": "yes"},
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(case, rows, save, facts_of):
    write, cause, flags = AMBIGUOUS[case]
    path = save(write(rows))
    with pytest.raises(DataError, match=cause) as error:
        load_dataset(path)
    assert all(f"--{name}={value}" in str(error.value) for name, value in flags.items())
    assert len(str(error.value).splitlines()) <= 2
    assert facts_of(load_dataset(path, **flags)) == set(rows)


def test_columns_picks_by_header_name(rows, save, facts_of):
    path = save("Year,Thing,Who,Does\n" + lines(rows, "2020,{2},{0},{1}\n"))
    assert facts_of(load_dataset(path, columns="who,does,thing")) == set(rows)
    with pytest.raises(DataError, match="does not match the header 'Year, Thing"):
        load_dataset(path, columns="who,does,item")


def test_a_wrong_header_is_remarked_on_and_can_be_overruled(rows, save, facts_of):
    path = save(HEADER + lines(rows, "{0},{2},{1}\n") + "Bo,Oslo,knows\nCy,Oslo,knows\n")
    assert any("--columns=head,tail,relation" in n for n in load_dataset(path).summary.notes)
    with pytest.raises(DataError, match="disagrees"):
        load_dataset(path, columns="head,tail,relation")
    assert set(rows) < facts_of(load_dataset(path, columns="head,tail,relation", header="yes"))


def test_a_header_made_of_the_graphs_names_is_ambiguous(rows, save, facts_of):
    rows = [("source", "type", "target"), ("source", "type", "Bo"), *rows]
    with pytest.raises(DataError, match=r"line 1.*\n.*--header=no"):
        load_dataset(save(rows))
    assert facts_of(load_dataset(save(rows), header="no")) == set(rows)


def test_two_even_delimiters_are_ambiguous(rows, save):
    path = save(lines(rows, "{0}, x;{1};{2}, y\n"))
    with pytest.raises(DataError, match=r"Pass --delimiter=semicolon .* or --delimiter=comma"):
        load_dataset(path)
    assert "Oslo, y" in load_dataset(path, delimiter="semicolon").entities


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk"), ("Wałęsa", "cp1250")]
)
def test_another_code_page_is_not_guessed(name, encoding, save):
    ring = [(name, "r", "b"), ("b", "r", "c"), ("c", "r", name), ("b", "r", name), ("c", "r", "b")]
    path = save((HEADER + lines(ring)).encode(encoding))
    with pytest.raises(DataError, match=r"line 2.*\n.*--encoding"):
        load_dataset(path)
    assert name in load_dataset(path, encoding=encoding).entities


NAMES = ["nan", "NA", "null", "007", "7", "São Paulo", "北京", "a:b", '"x', "x", '12"', "[red]"]
NAMES += ["PAD", "#tag", "a\u2028b", "a\\tb"]


@pytest.mark.parametrize("form", ["raw tsv", "raw csv", "written csv", "written tsv"])
def test_names_are_text(form, save, facts_of):
    rows = [
        (name, relation, NAMES[index - step])
        for index, name in enumerate(NAMES)
        for step, relation in enumerate(["r", "r_inv", "r_inverse"], 1)
    ]
    delimiter = "\t" if form.endswith("tsv") else ","
    text = io.StringIO()
    if form.startswith("written"):
        csv.writer(text, delimiter=delimiter).writerows(rows)
    else:
        # In CSV, a name that opens with a quote and one that closes with it make one quoted cell.
        rows = [row for row in rows if delimiter == "\t" or '12"' not in row]
        text.writelines(delimiter.join(row) + "\n" for row in rows)
    assert facts_of(load_dataset(save(text.getvalue()))) == set(rows)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(st.text('ab",; \n', max_size=6), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_cells_agree_with_the_csv_module(table, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(table)
    stripped = [[cell.strip() for cell in row] for row in table]
    found = [cells for _, cells in split_rows(text.getvalue().split("\n"), delimiter)]
    assert found == [row for row in stripped if any(row)]


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.lists(
        st.sampled_from(["a", "b", "head", "relation", "tail", *'\t,,;\n\n"# ', "a,r,b\n", "é"])
    ),
    st.sampled_from([None, "yes", "no"]),
    st.sampled_from([None, "_,tail,head,relation", "a,b,head"]),
)
def test_any_text_gives_a_graph_or_a_short_message(tmp_path_factory, pieces, header, columns):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes("".join(pieces).encode())
    try:
        assert len(load_dataset(path, header=header, columns=columns).train)
    except DataError as error:
        assert len(str(error).splitlines()) <= 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        (HEADER, "holds no facts"),
        ("head,relation\na,r\nb,r\n", "lacks a head or a tail"),
        ("a,r,b\nb,r\nc,r,a\n", "line 2: 'b,r' has no tail"),
        ("a,r,b\nb,,c\nc,r,a\n", "line 2: .* has no relation"),
        ('a,r,b\n"Paris, France",r\n', "line 2: .* has no tail"),
        ("a,r,b\nc,r,a\nParis, France,r,c\n", "line 3: .* more than the 3 cells"),
        ('a,r,b\nc,r,"a\nb"\n', "line 2: .* runs over several lines"),
        ("a,r,b\n# one, two, three\n", "line 2: .* a comment or a fact"),
        ("a\nb\n", "line 1: .* no relation and no tail"),
        ("source,target,type,label\na,b,r,s\n", "'type' and 'label' could each be the relation"),
        ("a,r,b\nc,r,d\n", "too small or too sparse to split"),
        ("a,r,b\nc,r,d\0\n", "line 2: byte 0x00"),
        ("é,r,b\n".encode() + b"\xe9,r,b\n", "line 2: byte 0xe9"),
        (b"PK\x03\x04...", "damaged archive"),
        (gzip.compress(b"a,r,b\n" * 99, mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_a_bad_file_gets_its_cause_and_line(content, message, save):
    with pytest.raises(DataError, match=message):
        load_dataset(save(content))


@pytest.mark.parametrize(
    "flags",
    [
        {"columns": "head"},
        {"separate_ids": "maybe"},
        {"relation_name": " "},
        {"delimiter": "::"},
        {"header": "maybe"},
        {"encoding": "klingon"},
        {"type_pattern": "("},
        {"split_seed": "one"},
    ],
)
def test_a_bad_flag_is_named(flags, rows, save):
    with pytest.raises(DataError, match=f"--{next(iter(flags))}="):
        load_dataset(save(rows), **flags)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_LINE_CHARACTERS", 22, "line 1: longer than 22"),
        ("MAX_LINE_CHARACTERS", 2, "line 1: longer than 2 "),
        ("MAX_FILE_BYTES", 100, "more than 100 bytes"),
        ("MAX_FACTS", 23, "more than 23 facts"),
        ("MAX_ENTITIES", 12, "more than 12 entities"),
        ("MAX_RELATIONS", 2, "more than 2 relations"),
    ],
)
def test_limits(limit, value, message, rows, save, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(DataError, match=message):
        load_dataset(save(rows))


def test_choices_are_noted_and_nothing_is_printed(rows, save, capsys):
    text = "Facts\nhead,relation,tail,year\n" + lines([*rows, ("Bo", "works_for", "ACME")])
    notes = "\n".join(load_dataset(save(text.encode("cp1252"))).summary.lines())
    for expected in ("Windows-1252", "'Facts'", "'year'", "'ACME' and 'Acme'", "inferred"):
        assert expected in notes
    assert capsys.readouterr() == ("", "")


def test_a_missing_path_gets_the_closest_name(rows, save):
    with pytest.raises(DataError, match="Did you mean amazon_beauty"):
        load_dataset("amazon-beauty")
    with pytest.raises(DataError, match=r"Did you mean .*graph\.txt"):
        load_dataset(save(rows).with_suffix(".tsv"))
