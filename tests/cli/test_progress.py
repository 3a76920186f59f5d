import types

from kgjax.cli import progress
from kgjax.training.loop import seconds_between_saves


def test_plain_lines_count_a_long_stage_and_break_a_long_silence(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: now[0]))
    display = progress.Lines(name_runs=False)
    for now[0], done in ((0, 0), (1, 3), (6, 8), (7, 9), (7, 12)):
        display.advance("evaluating", done, 12)
        display.break_silence()
    now[0] = 15
    display.break_silence()
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["evaluating: 8 of at most 12 questions", "Still working, after 15 s."]


def test_large_or_slow_checkpoints_are_rarer():
    assert seconds_between_saves(10**5, 0.1) == 15
    assert seconds_between_saves(10**9, 0.1) == 1000 and seconds_between_saves(10**5, 5) == 100
