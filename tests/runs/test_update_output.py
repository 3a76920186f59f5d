"""An update loses nothing: no neighbor of its output, no rival's run, no earlier change."""

import subprocess
import warnings

import pytest

import kgjax
from tests.helpers import command_line

FACTS = [(f"p{at}", "knows", f"p{(at + step) % 9}") for at in range(9) for step in (1, 2)]
NEW = ("p0", "knows", "p5")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("saved") / "run"
    return kgjax.train(FACTS, model="instant", adapt=False, workdir=workdir)


def test_a_folder_named_partial_is_the_users(run, tmp_path):
    (tmp_path / "today.partial").mkdir()
    (added := tmp_path / "today.partial" / "new.tsv").write_text("\t".join(NEW))
    run.update(add=added, output=tmp_path / "today")
    assert added.exists()
    assert {path.name for path in tmp_path.iterdir()} == {"today", "today.partial"}


@pytest.mark.slow
def test_of_two_updates_to_one_output_one_is_whole_and_one_refused(run, tmp_path):
    output, rivals = tmp_path / "today", {}
    for name in ("Ada", "Bob"):
        (added := tmp_path / f"{name}.tsv").write_text(f"{name}\tknows\tp1\n")
        given = f"--workdir={run.workdir}", f"--add={added}", f"--output={output}"
        rivals[name] = subprocess.Popen(command_line("update", *given), stderr=subprocess.PIPE)
    told = {name: process.communicate()[1].decode() for name, process in rivals.items()}
    winner, loser = sorted(rivals, key=lambda name: rivals[name].returncode)
    assert (rivals[winner].returncode, rivals[loser].returncode) == (0, 2)
    assert "already exists" in told[loser]
    assert rivals.keys() & set(kgjax.load(output).dataset.entities) == {winner}
    assert {path.name for path in tmp_path.iterdir()} == {"today", "Ada.tsv", "Bob.tsv"}


def test_another_graph_says_what_it_undoes_of_earlier_updates(run, tmp_path):
    run.update(add=[NEW], remove=FACTS[:1], output=tmp_path / "today")
    today = kgjax.load(tmp_path / "today")
    with pytest.warns(UserWarning) as told:
        today.update(graph=FACTS[:-1])
    dropped, back = (str(warning.message) for warning in told)
    assert "lacks them: 1 (p0 -knows-> p5)" in dropped
    assert "brings back: 1 (p0 -knows-> p1)" in back
    with warnings.catch_warnings(action="error"):
        today.update(graph=FACTS, add=[NEW], remove=FACTS[:1])
        today.update(graph=FACTS[1:], remove=[], reject=[NEW])
        run.update(graph=FACTS[:-1])
