"""Knowledge graph completion in JAX, with the paths that support each answer.

docs/api.md lists the public API. Its names are imported on first use, so that importing the
package does not import JAX.
"""

import importlib
from typing import TYPE_CHECKING

from kgjax.errors import (
    DataError,
    KgjaxError,
    NonFiniteError,
    QueryError,
    RunError,
    SettingsError,
    VerdictConflictError,
)

if TYPE_CHECKING:
    from kgjax.api.run import Run, load
    from kgjax.curation.apply import apply
    from kgjax.curation.constraints import Constraint, Violation, strict_violations
    from kgjax.curation.constraints.rule_book import RuleBook
    from kgjax.curation.duplicates import Duplicate
    from kgjax.curation.verdicts.log import VerdictLog
    from kgjax.curation.verdicts.verdict import Verdict
    from kgjax.data import Dataset, load_dataset
    from kgjax.data.writers import Applied
    from kgjax.evaluation.metrics import Evaluation, Metrics
    from kgjax.experiments.spreads import Spread, Sweep, SweepPoint
    from kgjax.experiments.sweep import sweep
    from kgjax.inference.answers import Answer, Fact, Objection, ReasoningPath, Step, TextReason
    from kgjax.inference.results import Results
    from kgjax.model.config import Config
    from kgjax.presets.make_config import make_config
    from kgjax.progress import Progress
    from kgjax.report.analysis import Analysis, analyze
    from kgjax.report.exports import write_results
    from kgjax.report.writing import write_report
    from kgjax.server.listening import serve
    from kgjax.training.instant import instant
    from kgjax.training.stopping import Interrupted
    from kgjax.training.train import train

__all__ = [
    "Analysis",
    "Answer",
    "Applied",
    "Config",
    "Constraint",
    "DataError",
    "Dataset",
    "Duplicate",
    "Evaluation",
    "Fact",
    "Interrupted",
    "KgjaxError",
    "Metrics",
    "NonFiniteError",
    "Objection",
    "Progress",
    "QueryError",
    "ReasoningPath",
    "Results",
    "RuleBook",
    "Run",
    "RunError",
    "SettingsError",
    "Spread",
    "Step",
    "Sweep",
    "SweepPoint",
    "TextReason",
    "Verdict",
    "VerdictConflictError",
    "VerdictLog",
    "Violation",
    "analyze",
    "apply",
    "instant",
    "load",
    "load_dataset",
    "make_config",
    "serve",
    "strict_violations",
    "sweep",
    "train",
    "write_report",
    "write_results",
]

_HOMES = {
    "curation.constraints": ("Constraint", "Violation", "strict_violations"),
    "curation.constraints.rule_book": ("RuleBook",),
    "curation.duplicates": ("Duplicate",),
    "data": ("Dataset", "load_dataset"),
    "data.writers": ("Applied",),
    "curation.apply": ("apply",),
    "curation.verdicts.log": ("VerdictLog",),
    "curation.verdicts.verdict": ("Verdict",),
    "evaluation.metrics": ("Evaluation", "Metrics"),
    "inference.answers": ("Answer", "Fact", "Objection", "ReasoningPath", "Step", "TextReason"),
    "inference.results": ("Results",),
    "api.run": ("Run", "load"),
    "training.train": ("train",),
    "training.instant": ("instant",),
    "report.analysis": ("Analysis", "analyze"),
    "report.exports": ("write_results",),
    "report.writing": ("write_report",),
    "server.listening": ("serve",),
    "model.config": ("Config",),
    "presets.make_config": ("make_config",),
    "progress": ("Progress",),
    "training.stopping": ("Interrupted",),
    "experiments.spreads": ("Spread", "Sweep", "SweepPoint"),
    "experiments.sweep": ("sweep",),
}

# Hidden from type checkers, which would otherwise accept any misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
