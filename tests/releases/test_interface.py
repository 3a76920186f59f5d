"""A program written against a release keeps working. Never rewrite an `interface.json`."""

import json
import re

import pytest

from tests.releases import interface

RELEASES = [interface.RELEASE_1, interface.RELEASE_2, interface.RELEASE_3]


@pytest.fixture(params=RELEASES, ids=["release 1", "release 2", "release 3"])
def release(request):
    return json.loads((request.param / "interface.json").read_text())


@pytest.fixture(scope="module")
def fields(demo_run, tmp_path_factory):
    return interface.fields(demo_run.workdir, tmp_path_factory.mktemp("fields"))


def test_every_name_takes_the_calls_that_it_took(release):
    assert interface.broken_calls(release["names"], interface.names(release["public"])) == []


def test_every_flag_and_choice_is_still_there(release):
    assert interface.lost(release["flags"], interface.flags()) == []


def test_every_field_is_still_there(release, fields):
    assert interface.lost(pooling_objections(release["fields"]), pooling_objections(fields)) == []


def pooling_objections(fields):
    """Which facts get an objection follows from the confidence, which a release may correct."""
    pooled = {}
    for place, kinds in fields.items():
        place = re.sub(r".*\.against\[\]", "Objection", place)
        pooled[place] = sorted({*pooled.get(place, ()), *kinds})
    return pooled


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=0, *, c=0, **rest: 0, False),
        (lambda a=0, b=1, new=0, *, c=0, newer=0, **rest: 0, False),
        (lambda a, b=0, c=0, **rest: 0, False),
        (lambda a, *, c=0, **rest: 0, True),
        (lambda a, renamed=0, *, c=0, **rest: 0, True),
        (lambda b=0, a=0, *, c=0, **rest: 0, True),
        (lambda a, new=0, b=0, *, c=0, **rest: 0, True),
        (lambda a, *, b=0, c=0, **rest: 0, True),
        (lambda a, /, b=0, *, c=0, **rest: 0, True),
        (lambda a, b, *, c=0, **rest: 0, True),
        (lambda a, b=0, *, c=0, new, **rest: 0, True),
        (lambda a, b=0, *, c=0: 0, True),
        (None, True),
    ],
)
def test_additions_pass_and_breaks_do_not(monkeypatch, later, breaks):
    def described(function):
        if function:
            function.__module__ = "kgjax"
        monkeypatch.setattr("kgjax.load", function)
        return interface.names(["kgjax.load"])

    first = described(lambda a, b=0, *, c=0, **rest: 0)
    assert interface.broken_calls(first, described(later)) == ["kgjax.load"] * breaks


def test_a_lost_field_choice_or_kind_is_found():
    old = {"gone": ["null"], "choice": ["a", "b"], "kind": ["number"], "kept": ["a"]}
    new = {"choice": ["a"], "kind": ["null"], "kept": ["a", "b"], "added": ["text"]}
    assert interface.lost(old, new) == ["gone", "choice", "kind"]
