import pytest

from kgjax.data import QueryLine, read_queries
from kgjax.errors import DataError


def test_each_kind_of_question(save):
    text = 'José\tr\n\n# A comment\n\tr\t007\n "x \tr\tnan\r\n#tag\tr\t'
    assert read_queries(save(text.encode("utf-16"))) == [
        QueryLine(1, "José", "r"),
        QueryLine(4, None, "r", "007"),
        QueryLine(5, '"x', "r", "nan"),
        QueryLine(6, "#tag", "r"),
    ]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (b"a r", "no relation"),
        (b"\tr", "neither a head nor a tail"),
        (b"a\tr\tb\tc", "too many cells"),
        (b"\xff\tr", "not text"),
        (b"a\0\tr", "not text"),
        pytest.param(b"a" * 1_000_001, "longer than", id="long"),
    ],
)
def test_a_bad_line_costs_no_other(line, error, save):
    first, bad, last = read_queries(save("é\tr\n".encode() + line + b"\nb\tr\n"))
    assert (first, last) == (QueryLine(1, "é", "r"), QueryLine(3, "b", "r"))
    assert bad.number == 2 and bad.relation is None and error in bad.error


def test_a_spreadsheet_with_a_title_and_a_header(save):
    path = save('Questions\nRelation,Head\nr,"Lee, Ann"\n')
    assert read_queries(path) == [QueryLine(3, "Lee, Ann", "r")]


def test_a_file_with_nothing_to_answer(save, tmp_path):
    with pytest.raises(DataError, match="holds no queries"):
        read_queries(save("\n"))
    with pytest.raises(DataError, match="Cannot read"):
        read_queries(tmp_path / "absent.tsv")
