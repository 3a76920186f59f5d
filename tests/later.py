"""Stand-ins for a later kgjax: other defaults, other tuned values and another draw of splits."""

import dataclasses

from kgjax.data import assemble
from kgjax.presets.make_config import make_config
from kgjax.training import request

NEW_DEFAULTS = {"hops": 1, "negatives": 7, "validation_size": 9, "pretrain_learning_rate": 0.02}


def change_defaults(monkeypatch):
    def later_config(dataset=None, **settings):
        new = {name: value for name, value in NEW_DEFAULTS.items() if name not in settings}
        return dataclasses.replace(make_config(dataset, **settings), **new)

    monkeypatch.setattr(request, "make_config", later_config)


def change_the_draw(monkeypatch):
    def draw_splits(facts, parts, seed, *rest, draw=assemble.draw_splits, **keywords):
        return draw(facts, parts, seed + 1000, *rest, **keywords)

    monkeypatch.setattr(assemble, "draw_splits", draw_splits)


def become_later(monkeypatch):
    change_defaults(monkeypatch)
    change_the_draw(monkeypatch)
