"""Gives the new content of the files of a source that the changes concern."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from kgjax.data.source_files import NodeFile, SourceFile
from kgjax.data.writers.editors.json_text import JsonDocument
from kgjax.data.writers.outcome import Applied
from kgjax.data.writers.own_format.fact_rows import FactRows
from kgjax.data.writers.own_format.files import OpenFiles
from kgjax.data.writers.own_format.node_rows import NodeRows
from kgjax.data.writers.own_format.spelling import layout_of
from kgjax.data.writers.own_format.wide_rows import WideRows
from kgjax.data.writers.packing import Replaced
from kgjax.data.writers.plan import Plan


def edited_files(plan: Plan, root: Path) -> tuple[Replaced, Applied]:
    """The unpacked content of each file that changes, by its location, and what was done.

    Args:
      root: the source's file, archive or folder. Tables beyond it, as of `--types`, stay.

    Raises:
      Unwritable: the source cannot be written back with these changes.
    """
    source, files = plan.source, OpenFiles(plan.source)
    is_wide = layout_of(source.files[0]).wide
    facts = WideRows(plan, files) if is_wide else FactRows(plan, files)
    facts.edit()
    nodes = NodeRows(plan, files, node_files_in(source.node_files, root))
    nodes.edit()
    for file in source.files:
        if file.format == "JSON" and file.unit != "line" and plan.changes:
            _update_name_lists(plan, files, file)
    contents, notes = files.rendered()
    emptied = [file for file in source.files if file.split != "train" and files.is_emptied(file)]
    notes += [f"{file.name} has no fact left, and is not written." for file in emptied]
    summary = plan.summary.without(facts.failed | nodes.failed).noting(*notes)
    beyond = {
        f"{table.place.location} is no part of the source, and still lists merged names."
        for table in set(source.node_files).difference(node_files_in(source.node_files, root))
        if not plan.changes.merged_entities.keys().isdisjoint(table.names)
    }
    not_done = (*summary.not_done, *nodes.not_done, *sorted(beyond))
    left_out = {str(file.location): None for file in emptied}
    return {**contents, **left_out}, dataclasses.replace(summary, not_done=not_done)


def node_files_in(tables: Sequence[NodeFile], root: Path) -> list[NodeFile]:
    """The tables about entities that lie in the source, each once."""
    inside = (table for table in tables if Path(str(table.place.location)).is_relative_to(root))
    return list(
        {(str(table.place.location), table.place.sheet): table for table in inside}.values()
    )


def _update_name_lists(plan: Plan, files: OpenFiles, file: SourceFile) -> None:
    """Tools that extract a graph from text list its entities and relations beside its facts."""
    document, changes, names = files.document(file), plan.changes, file.facts.numbered
    if isinstance(document, JsonDocument):
        facts = (*filter(None, plan.outcomes.values()), *changes.added)
        relations = list(dict.fromkeys(fact[1] for fact in facts if fact[1] not in names.relations))
        document.update_name_lists(
            names.entities, changes.merged_entities, list(plan.new_entities())
        )
        document.update_name_lists(names.relations, changes.merged_relations, relations)
