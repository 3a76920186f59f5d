"""Reads a grid of settings and lists its points."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from kgjax.errors import SettingsError
from kgjax.model.config import EMBEDDING_MODELS, Config

Grid = Mapping[str, Sequence[Any]]

_BOOLEANS = {"true": True, "false": False}


def standard_grid(model: str) -> Grid:
    """What a bare `--grid` searches. The paper names no values; these bracket both presets'."""
    if model in EMBEDDING_MODELS:
        return {"pretrain_dropout": (0.1, 0.3, 0.5)}
    return {
        "learning_rate": (0.003, 0.01),
        "entropy_weight": (0.0, 0.05),
        "action_dropout": (0.0, 0.1),
    }


def parse_grid(text: str) -> Grid:
    """Reads `name=value,value;name=value,value`."""
    kinds = {field.name: type(field.default) for field in dataclasses.fields(Config)}
    grid: dict[str, list[Any]] = {}
    for axis in filter(str.strip, text.split(";")):
        name, equals, values = (part.strip() for part in axis.partition("="))
        if not equals or name in grid:
            raise SettingsError(
                f"Cannot read {axis!r} in --grid.\nName each setting once, like "
                "--grid='learning_rate=0.003,0.01;beam=64,256'."
            )
        grid[name] = [_parse(kinds.get(name, str), value.strip()) for value in values.split(",")]
    return grid


def _parse(kind: type, text: str) -> Any:
    """Leaves what it cannot read as text, for `Config` to refuse with the setting's own words."""
    try:
        return _BOOLEANS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        return text


def grid_points(grid: Grid) -> list[dict[str, Any]]:
    """Every combination of the grid's values. An empty grid has one point, with no setting."""
    if "seed" in grid:
        raise SettingsError("--grid cannot vary the seed. List seeds in --seeds.")
    for name, values in grid.items():
        if isinstance(values, str) or not len(values) or len(set(values)) < len(values):
            raise SettingsError(f"--grid needs a list of distinct values for {name}: {values!r}.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def point_name(point: dict[str, Any]) -> str:
    """The folder of a point's runs, within the sweep's."""
    return "_".join(f"{name}-{value}" for name, value in point.items())
