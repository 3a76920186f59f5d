"""Reads a TOML file of rules. Each mistake is reported with its line."""

import contextlib
import dataclasses
import functools
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from kgjax.curation.constraints.files import toml_keys as keys
from kgjax.curation.constraints.files.names import EntryError, Names, closest
from kgjax.curation.constraints.graph import FactGraph
from kgjax.curation.constraints.rule_file import RuleFile, Stated
from kgjax.errors import SettingsError

MUTE_GROUPS = "mute_groups"
_TABLES = {
    "constraint": keys.SETTINGS | keys.REQUIREMENTS,
    "rule": {"relation": keys.NAME, "path": keys.NAMES, "mute": keys.SWITCH},
}


@dataclasses.dataclass(frozen=True)
class _Entry:
    """A table of the file, and the numbered lines that hold it."""

    path: Path
    values: dict[str, Any]
    lines: list[tuple[int, str]]

    @contextlib.contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Reports a mistake at the line of this key, or else at the entry's first."""
        try:
            yield
        except EntryError as error:
            named = re.compile(rf"""\s*\[*["']?{re.escape(key)}["']?\s*[=\]]""")
            numbers = [number for number, line in self.lines if named.match(line)]
            numbers += [number for number, _ in self.lines[:1]]
            place = f", line {numbers[0]}" if numbers else ""
            raise SettingsError(f"{self.path}{place}: {error}") from None


def read_toml(path: Path) -> RuleFile:
    """Checks the file's keys and values at once, and its names when it meets a graph."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        whole = _Entry(path, tomllib.loads(text), list(enumerate(text.split("\n"), 1)))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise SettingsError(
            f"{path} is not valid TOML: {error}.\nCorrect it, and save it as UTF-8."
        ) from error
    for key in sorted(whole.values.keys() - {*_TABLES, MUTE_GROUPS}):
        with whole.at(key):
            if key in _TABLES["constraint"]:
                raise EntryError(f"{key} belongs in an entry. Put [[constraint]] above it.")
            raise EntryError(f"there is no {key!r}. {closest(key, [*_TABLES, MUTE_GROUPS])}")
    with whole.at(MUTE_GROUPS):
        groups = whole.values.get(MUTE_GROUPS, [])
        groups = keys.checked(MUTE_GROUPS, groups, keys.NAMES) if groups != [] else []
    constraints, rules = (list(_entries(whole, table)) for table in _TABLES)
    return RuleFile(path, functools.partial(_stated, constraints, rules, groups))


def _entries(whole: _Entry, table: str) -> Iterator[_Entry]:
    tables, forms = whole.values.get(table, []), _TABLES[table]
    with whole.at(table):
        if not isinstance(tables, list) or not all(isinstance(one, dict) for one in tables):
            raise EntryError(f"begin each entry with [[{table}]], in double brackets.")
    header = re.compile(rf"\s*\[\[\s*{table}\s*\]\]")
    starts = [at for at, (_, line) in enumerate(whole.lines) if header.match(line)]
    if len(starts) != len(tables):  # They are written inline, so any line may be theirs.
        starts = [0] * len(tables)
    for values, start in zip(tables, starts, strict=True):
        entry = _Entry(whole.path, values, whole.lines[start:])
        for key in values:
            with entry.at(key):
                if key == MUTE_GROUPS:
                    raise EntryError(f"{key} must come before the first entry.")
                if key not in forms:
                    raise EntryError(f"a [[{table}]] has no key {key!r}. {closest(key, forms)}")
                values[key] = keys.checked(key, values[key], forms[key])
        with entry.at(table):
            _check_whole(table, values)
        yield entry


def _check_whole(table: str, values: Mapping[str, Any]) -> None:
    if table == "rule" and not {"relation", "path"} <= values.keys():
        raise EntryError("a [[rule]] needs a relation and a path.")
    if table == "constraint" and values.keys().isdisjoint(keys.REQUIREMENTS):
        raise EntryError("this entry requires nothing. Add a key such as max_tails = 1.")
    if "via" in values and values.keys().isdisjoint(["at_most", "less_than", "copy_of"]):
        raise EntryError("via goes with at_most, less_than or copy_of.")


def _stated(
    constraints: list[_Entry], rules: list[_Entry], groups: list[str], graph: FactGraph
) -> Stated:
    names, stated = Names(graph), Stated(muted_groups=list(groups))
    for entry in constraints:
        values = dict(entry.values)
        finders = {"relation": names.relation, "class": names.class_name, "via": names.step}
        for key in filter(values.__contains__, finders):
            with entry.at(key):
                values[key] = finders[key](values[key])
        for key in filter(keys.REQUIREMENTS.__contains__, values):
            is_dropped = values.get("drop") or values[key] is False
            with entry.at(key):
                found = list(keys.requirements_of(key, values, names))
            (stated.dropped if is_dropped else stated.requirements).extend(found)
    for entry in (rule for rule in rules if rule.values.get("mute")):
        with entry.at("relation"):
            relation = names.relation(entry.values["relation"])
        with entry.at("path"):
            steps = tuple(map(names.step, entry.values["path"]))
            for name in {relation, *(step.relation for step in steps)} - {*graph.dataset.relations}:
                raise EntryError(f"{graph.short(name)} is no link, so no rule has it.")
        stated.muted_rules.append((relation, steps))
    return stated
