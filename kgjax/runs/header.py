"""run.json: what a run was made from."""

import dataclasses
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kgjax.errors import RunError, SettingsError
from kgjax.lazy import cached_property
from kgjax.model.config import EMBEDDING_MODELS, MODELS, Config
from kgjax.ranker import features
from kgjax.runs import disk

FORMAT_VERSION = 1
# Only an updated run has this one: a reader of format 1 would pair its ids with wrong weights.
UPDATED_VERSION = 2
HEADER = "run.json"
_MOST_ADDED_EPOCHS = 200


def read_versioned(path: Path, newest: int = FORMAT_VERSION, /, **kinds: type) -> dict[str, Any]:
    """The header of a run or a sweep, if this kgjax reads its format and it has these fields."""
    fields = disk.read_json(path)
    version = fields.get("format_version")
    if type(version) is not int or version < 1:
        raise RunError(f"{path} was not written by kgjax.\nChoose another --workdir.")
    if version > newest:
        raise RunError(
            f"{path.parent} has format version {version}, and this kgjax reads up to "
            f"{newest}.\nUpgrade kgjax."
        )
    for name, kind in kinds.items():
        if type(fields.get(name)) is not kind:
            raise edited(path, f"its {name} is missing or of the wrong kind")
    return fields


def edited(path: Path, sign: str) -> RunError:
    """The error for a header that is no longer what kgjax wrote."""
    return RunError(f"{path} was changed: {sign}.\nUndo the change, or restore it from a copy.")


@dataclasses.dataclass(frozen=True)
class Header:
    """The content of run.json.

    Attributes:
      fields: as in the file, which lacks the settings that were added since.
      config: its settings, with the declared default for each that it lacks.
    """

    fields: dict[str, Any]
    config: Config

    @classmethod
    def new(
        cls, config: Config, dataset_name: str, fingerprint: str, chosen: dict[str, str]
    ) -> "Header":
        """The header of a run that has yet to start."""
        settings = dataclasses.asdict(config)
        fields = {
            "format_version": FORMAT_VERSION,
            "id": _run_id(settings, fingerprint),
            "dataset": dataset_name,
            "dataset_sha256": fingerprint,
            "config": settings,
            "chosen": chosen,
        }
        if config.has_counts:
            fields["features"] = features.listing(config.feature_version)
        return cls(fields, config)

    @classmethod
    def read(cls, path: Path) -> "Header":
        """Reads and checks the file."""
        kinds = {"id": str, "dataset": str, "dataset_sha256": str, "config": dict}
        fields = read_versioned(path, UPDATED_VERSION, **kinds)
        if fields["format_version"] == UPDATED_VERSION or "update" in fields:
            match fields.get("update"):
                case {"dataset": str(), "dataset_sha256": str(), "stated_types": dict()}:
                    pass
                case _:
                    raise edited(path, "its update is missing or of the wrong kind")
        try:
            header = cls(fields, Config(**fields["config"]))
        except (TypeError, OverflowError, SettingsError) as error:
            raise RunError(
                f"{path} is damaged or comes from a newer kgjax: {error}\n"
                "Restore it from a copy, or upgrade kgjax."
            ) from error
        # Release 3 listed no features, and its runs have version 1.
        version = header.config.feature_version
        if "features" in fields and fields["features"] != features.listing(version):
            raise RunError(
                f"{path} lists other features than this kgjax has in version {version}.\n"
                "Restore it from a copy, or open the run with the kgjax that made it."
            )
        if not header.is_as_written:
            header._check_model(path)
        return header

    def extended(self, config: Config) -> "Header":
        """With the settings that `config` changes, and all else as it was written."""
        old, new = dataclasses.asdict(self.config), dataclasses.asdict(config)
        grown = {name: value for name, value in new.items() if value != old[name]}
        return Header(self.fields | {"config": self.fields["config"] | grown}, config)

    def updated(self, name: str, fingerprint: str, stated: dict[str, list[str]]) -> "Header":
        """The header of the same model on another dataset, with its new entities' stated types."""
        update = {"dataset": name, "dataset_sha256": fingerprint, "stated_types": stated}
        fields = self.fields | {"format_version": UPDATED_VERSION, "update": update}
        return Header(fields, self.config)

    @cached_property
    def is_as_written(self) -> bool:
        """Whether the id vouches for the settings."""
        return self._began_with({})

    def _began_with(self, changes: dict[str, Any]) -> bool:
        ids = (
            _run_id(settings, self.fields["dataset_sha256"]) for settings in self._shorter(changes)
        )
        return self.fields["id"] in ids

    def _shorter(self, changes: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """The settings, and those that the run may have had before its epochs grew."""
        settings = self.fields["config"] | changes
        is_embedding = settings.get("model") in EMBEDDING_MODELS
        lengths = ("epochs", "pretrain_epochs") if is_embedding else ("epochs",)
        for epochs in range(self.config.epochs, -1, -1)[:_MOST_ADDED_EPOCHS]:
            yield settings | dict.fromkeys(lengths, epochs)

    def _check_model(self, path: Path) -> None:
        """Some models and scorers have weights of the same shapes, so only the id tells."""
        for model in MODELS:
            for scorer in EMBEDDING_MODELS:
                if self._began_with({"model": model, "scorer": scorer}):
                    raise edited(path, f"the run was made with --model={model} --scorer={scorer}")


def _run_id(settings: dict[str, Any], fingerprint: str) -> str:
    listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return hashlib.sha256(f"Config({listed}) {fingerprint}".encode()).hexdigest()[:16]
