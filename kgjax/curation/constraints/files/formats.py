"""Picks the format of a file of rules by its ending."""

import os
from collections.abc import Mapping
from pathlib import Path

from kgjax import files
from kgjax.curation.constraints.files.shacl_reading import read_shacl
from kgjax.curation.constraints.files.toml_reading import read_toml
from kgjax.curation.constraints.rule_file import RuleFile
from kgjax.errors import SettingsError

TOML, TURTLE = ".toml", ".ttl"
_RDF_FORMATS = {
    TURTLE: "Turtle",
    ".shacl": "Turtle",
    ".nt": "N-Triples",
    ".trig": "TriG",
    ".rdf": "RDF/XML",
    ".jsonld": "JSON-LD",
}


def read_rules(rules: str | os.PathLike[str] | RuleFile) -> RuleFile:
    """Parses a TOML file of rules, or SHACL shapes.

    Raises:
      SettingsError: the file is missing, or has a mistake that shows without a graph.
      DataError: it is no valid RDF.
    """
    if isinstance(rules, RuleFile):
        return rules
    path = files.local_path(rules, "--rules")
    if (ending := path.suffix.lower()) != TOML and ending not in _RDF_FORMATS:
        raise SettingsError(
            f"--rules={rules} must end in {TOML}, or for SHACL in one of {', '.join(_RDF_FORMATS)}."
        )
    if not path.is_file():
        raise SettingsError(
            f"--rules={rules} is not a file.\nkgjax rules --output={rules} writes one."
        )
    return read_toml(path) if ending == TOML else read_shacl(path, _RDF_FORMATS[ending])


def output_path(output: str | os.PathLike[str], inputs: Mapping[str, object]) -> Path:
    """The file that `--output` names. It must be new, since an old one may hold edits."""
    path = files.local_path(output, "--output")
    if path.suffix.lower() not in (TOML, TURTLE):
        raise SettingsError(f"--output={output} must end in {TOML}, or in {TURTLE} for SHACL.")
    files.check_apart(path, inputs)
    if path.is_dir():
        raise SettingsError(f"--output={output} is a folder. Name a new file.")
    files.check_new(path)
    return path
