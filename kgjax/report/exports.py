"""`kgjax.write_results`: answers, suggestions or an audit as a file for people or programs."""

import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from kgjax import files
from kgjax.curation.verdicts.table import NoVerdictColumnError, read_table
from kgjax.data import Dataset, read_source
from kgjax.data.facts import Facts
from kgjax.errors import DataError, RunError, SettingsError
from kgjax.escapes import json_line
from kgjax.inference.results import ROLES, Results, table_of
from kgjax.report import csv_cells
from kgjax.report.review import review_page
from kgjax.report.review_table import review_table

_CREATOR = "kgjax results"
# What a workbook spells as _x001B_: an underscore that would start such a code, and what XML loses.
_NOT_XML = re.compile("_(?=x[0-9A-Fa-f]{4})|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_PADDED = r"\A\s|\s\Z"
_MOST_LISTED = 5
_MOST_SHEET_ROWS = 2**20 - 1
_WIDEST_COLUMN = 60
_START_BYTES = 2**16
# A folder of splits is read by the names of its files, and all that it reads match this.
_READ_BESIDE_SPLITS = re.compile(
    r"train|dev|val|test|types|labels|descriptions|graph|raw|(ent|rel).*2|.*(node|vertices|entit)",
    re.IGNORECASE,
)


def _write_csv(results: Results[Any], path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv_cells.write_rows(file, *review_table(results))


def _write_workbook(results: Results[Any], path: Path) -> None:
    import openpyxl  # Slow to import.
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    columns, rows = review_table(results)
    if len(rows) > _MOST_SHEET_ROWS:
        raise SettingsError(f"A sheet cannot hold {len(rows):,} rows.\nWrite a .csv file.")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = _CREATOR
    sheet = book.create_sheet(table_of(results).kind)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    for at, name in enumerate(columns, 1):
        longest = max([len(name), *(len(row[name]) for row in rows if isinstance(row[name], str))])
        sheet.column_dimensions[get_column_letter(at)].width = min(longest + 4, _WIDEST_COLUMN)

    def cell(value: Any) -> Any:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(sheet, _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        text.data_type, text.number_format = "s", "@"
        return text

    sheet.append(columns)
    for row in rows:
        sheet.append(list(map(cell, row.values())))
    book.save(path)


def _write_lines(results: Results[Any], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for line in results.to_json():
            file.write(json_line(line) + "\n")


def _write_page(results: Results[Any], path: Path) -> None:
    path.write_text(review_page(results, _CREATOR), encoding="utf-8")


class _Format(NamedTuple):
    """A kind of file.

    Attributes:
      write: writes one.
      mark: matches the start of one that was so written.
      lost: matches a name that would not read back as it is.
    """

    write: Callable[[Results[Any], Path], None]
    mark: str
    lost: str | None = None


_FORMATS = {
    ".csv": _Format(
        _write_csv,
        rf"\A\ufeff{','.join(ROLES)},confidence,.*reasons.*\r\n",
        csv_cells.LOST_NAME,
    ),
    ".xlsx": _Format(_write_workbook, f">{_CREATOR}</", rf"{_PADDED}|\A(?s:.){{32768}}"),
    ".jsonl": _Format(
        _write_lines, r'\A\{("error": |"kind": .*"reasons": \[|"head": .*"(paths|answers)": \[)'
    ),
    ".html": _Format(_write_page, f'"generator" content="{_CREATOR}"'),
}


def _check_names(facts: Iterable[dict[str, Any]], suffix: str) -> None:
    if pattern := _FORMATS[suffix.lower()].lost:
        names = {row[role] for row in facts for role in ROLES if row.get(role)}
        if lost := sorted(filter(re.compile(pattern).search, names)):
            listed = ", ".join(ascii(name[:60]) for name in lost[:_MOST_LISTED])
            raise SettingsError(
                f"A {suffix} file cannot hold {len(lost):,} of these names, such as {listed}."
                "\nWrite a .jsonl file, which holds any name."
            )


def facts_text(facts: Iterable[tuple[str, str, str]], suffix: str) -> str:
    """A ".csv" or ".jsonl" file of bare facts, which reads back as the same."""
    rows = [dict(zip(ROLES, fact, strict=True)) for fact in facts]
    _check_names(rows, suffix)
    if suffix == ".jsonl":
        return "".join(json_line(row) + "\n" for row in rows)
    csv_cells.write_rows(file := io.StringIO(newline=""), ROLES, rows)
    return file.getvalue()


def export_path(output: str | os.PathLike[str], inputs: Mapping[str, object] | None = None) -> Path:
    """The file that `--output` names. Only earlier results with no verdict are written over.

    Even those stay if they are among the command's `inputs`, which are given by their flags.
    """
    path = files.local_path(output, "--output")
    if path.suffix.lower() not in _FORMATS:
        raise SettingsError(f"--output={path} must end in one of {', '.join(_FORMATS)}.")
    files.check_apart(path, inputs or {}, is_unread=_is_unread)
    with files.explain_write_errors(path):
        if path.exists() and not (path.is_file() and _holds_results(path)):
            raise RunError(f"{path} exists, and kgjax did not write it.\nChoose another --output.")
        if path.exists() and _holds_verdicts(path):
            raise RunError(
                f"{path} holds verdicts, which would be lost.\n"
                f"Choose another --output, and give --verdicts={path} to have them count."
            )
    return path


def _holds_verdicts(path: Path) -> bool:
    """Whether anything was written into the verdict column of an earlier export."""
    if path.suffix.lower() == ".html":
        return False
    try:
        return bool(read_table(path).verdicts)
    except NoVerdictColumnError:
        return False
    except DataError:  # Such as a misspelled verdict.
        return bool(path.stat().st_size)


def check_table_of_pairs(output: str | os.PathLike[str]) -> None:
    """Raises if duplicates are to go on the review page, which shows only facts."""
    if Path(output).suffix.lower() == ".html":
        raise SettingsError(
            "The review page does not show duplicates.\nWrite a .csv, .xlsx or .jsonl file."
        )


def _is_unread(folder: Path, path: Path) -> bool:
    """Whether results in a dataset's folder would stay out of the graph that is read from it."""
    if path.suffix.lower() == ".html":
        return True
    has_splits = any(entry.name.lower().startswith("train") for entry in folder.iterdir())
    entry = Path(os.path.relpath(path.parent.resolve() / path.name, folder)).parts[0]
    return has_splits and not _READ_BESIDE_SPLITS.match(entry)


def _is_source(path: Path, dataset: Dataset) -> bool:
    """Whether this file has the name and the facts of a dataset, which keeps no path."""
    if path.name != dataset.name or not path.is_file():
        return False
    try:
        held = set(read_source(path).facts())
    except DataError:
        return False
    splits = (dataset.train, dataset.dev, dataset.test)
    return held == {
        fact for split in splits for fact in Facts.named(split, dataset.entities, dataset.relations)
    }


def _holds_results(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as book:
                start = book.read("docProps/core.xml")
        except (KeyError, zipfile.BadZipFile):
            return False
    mark = _FORMATS[path.suffix.lower()].mark
    return not start or bool(re.search(mark, start.decode("utf-8", "replace")))


def write_results(results: Results[Any], output: str | os.PathLike[str]) -> Path:
    """Writes what `predict`, `predict_many`, `suggest` or `audit` returned, and returns the path.

    Args:
      results: as they were returned.
      output: a file ending in `.csv`, `.xlsx`, `.jsonl`, or `.html` for a page to review them on.
    """
    if not isinstance(results, Results):
        raise SettingsError(
            f"write_results takes what a Run returned, not a {type(results).__name__}.\n"
            "To keep a part of it, assign in place: results[:] = results[:10]"
        )
    path = export_path(output)
    if table_of(results).kind == "duplicates":
        check_table_of_pairs(path)
    if _is_source(path, table_of(results).origin.dataset):
        raise RunError(
            f"--output={path} is the graph that these results come from, which kgjax leaves "
            "untouched.\nChoose another --output."
        )
    _check_names((row for _, row in table_of(results).rows() if "confidence" in row), path.suffix)
    with files.replacing(path) as scratch:
        _FORMATS[path.suffix.lower()].write(results, scratch)
    return path
