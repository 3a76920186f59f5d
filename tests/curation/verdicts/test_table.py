import csv

import pandas as pd
import pytest

import kgjax
from kgjax import Verdict
from kgjax.curation.verdicts import exact_names
from kgjax.curation.verdicts.gather import gather_verdicts

HEADER = "head,relation,tail,verdict"


def standing(tmp_path, *texts, name="review.csv"):
    paths = [tmp_path / f"{at}{name}" for at in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding="utf-8")
    return list(gather_verdicts(paths).standing.values())


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\na,r,b,accepted\nc,r,d,\n",
        "\ufeffsep=;\r\nHead;Relation;Tail;Verdict;;\r\na;r;b; Accept ;;\r\n;;;;;\r\n",
        "My review\n\nverdict\ttail\thead\trelation\nACCEPTED\tb\ta\tr\n",
        f"{HEADER}\na,r,b,accepted\nc,r,d,no evidence\nChecked on Monday,,,\n",
        '{"head": "a", "relation": "r", "tail": "b", "verdict": "accepted"}\n',
        '{"verdicts": [{"head": "a", "relation": "r", "tail": "b", "verdict": "accepted"}]}',
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    assert standing(tmp_path, text) == [Verdict("a", "r", "b", "accepted")]


def test_the_optional_columns(tmp_path):
    text = (
        f"{HEADER},kind,by,at,note,instead\na,,b,accepted,entity,A,2020,same,\na,r,c,replaced,,,,,d"
    )
    assert standing(tmp_path, text) == [
        Verdict("a", "", "b", "accepted", "entity", by="A", at="2020", note="same"),
        Verdict("a", "r", "c", "rejected"),
        Verdict("a", "r", "d", "accepted"),
    ]


def test_a_frame_is_a_table():
    rows = [("a", "r", 7, "rejected"), ("a", "r", 8, None)]
    verdicts = gather_verdicts(pd.DataFrame(rows, columns=HEADER.split(",")))
    assert list(verdicts.standing.values()) == [Verdict("a", "r", "7", "rejected")]
    assert len(verdicts.seen) == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("head,relation,tail\na,r,b\n", "is no table of verdicts"),
        (f"{HEADER}\na,r,b,accepted\na,r,c,maybe\n", "line 3: 'maybe' is no verdict"),
        (f"{HEADER}\na,,b,accepted\n", "The relation is empty"),
        (f"{HEADER},kind\na,r,b,accepted,entity\n", "Leave its relation empty"),
        (f"{HEADER},kind\na,,b,accepted,twin\n", "'twin' is no kind"),
        (f"{HEADER}\na,r,b,replaced\n", "column instead"),
        (f"{HEADER},verdict\na,r,b,,accepted\n", "2 columns called verdict"),
        (f"{HEADER},exact_names\na,r,b,accepted,kg_x\n", "exact_names cell was changed"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, complaint):
    with pytest.raises(kgjax.DataError, match=complaint):
        standing(tmp_path, text)


def test_a_later_file_overrules_with_a_note_unless_it_expected_otherwise(tmp_path):
    first = f"{HEADER}\na,r,b,accepted\n"
    assert standing(tmp_path, first, f"{HEADER}\na,r,b,rejected\n")[0].verdict == "rejected"
    assert "overrule" in gather_verdicts(sorted(tmp_path.iterdir())).notes[0]
    with pytest.raises(kgjax.VerdictConflictError):
        standing(tmp_path, first, f"{HEADER},expected\na,r,b,rejected,none\n")


def read_after(tmp_path, name, cell):
    with (tmp_path / "review.csv").open("w", encoding="utf-8", newline="") as file:
        exact = exact_names.encode({"head": "a", "tail": name})
        header = [*HEADER.split(","), exact_names.COLUMN]
        csv.writer(file).writerows([header, ["a", "r", cell, "accepted", exact]])
    [verdict] = gather_verdicts(tmp_path / "review.csv").standing.values()
    return verdict.tail


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("00123", "123"),
        ("1.50", "1.5"),
        ("1.5", "01. Mai"),
        ("+4930123", "4930123"),
        ("123456789012345678", "1.23457E+17"),
        ("123456789012345678", "1,23457E+17"),
        ("123456789012345678", "123456789012345000"),
        ("2310009E13", "2.31E+19"),
        ("51.50735091234", "51.50735091"),
        ("SEPT2", "2-Sep"),
        ("MARCH1", "Mar-01"),
        ("3/4", "4-Mar"),
        ("1997-02-03", "2/3/1997"),
        ("1997-02-03", "03.02.1997"),
        ("1997-02-03", "35464"),
        ("03/02/1997", "3/2/1997"),
        ("1996-07-04 00:00:00.000", "00:00.0"),
        ("(12)", "-12"),
        ("true", "WAHR"),
        ("Łódź", "?ód?"),
        ("Søren", "SÃ¸ren"),
    ],
)
def test_what_a_spreadsheet_did_to_a_name_is_undone(tmp_path, name, cell):
    assert read_after(tmp_path, name, cell) == name


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("120120", "120.12"),
        ("00123", "00124"),
        ("1997-02-30", "1997-02-28"),
        ("1997-02-03", "1997-03-02"),
        ("true", "FALSE"),
        ("Łódź", "Warsaw"),
        ("12", "Room 12"),
    ],
)
def test_what_a_person_did_to_a_name_stays(tmp_path, name, cell):
    assert read_after(tmp_path, name, cell) == cell
