"""Declares a setting once: its default, its help text and the values it may take."""

import dataclasses
import math
import numbers
from typing import Any, TypeVar

from kgjax.errors import SettingsError

_Value = TypeVar("_Value")
_Part = TypeVar("_Part", bound="Settings")


def setting(
    default: _Value,
    description: str,
    *,
    choices: tuple[str, ...] = (),
    other: str = "",
    least: float | None = None,
    most: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> _Value:
    """A dataclass field that `Settings` checks and that the commands turn into a flag.

    A string is one of `choices`, unless `other` names a further kind of value, such as "FILE".
    """
    bounds = {"at least": least, "at most": most, "above": above, "below": below}
    metadata = {
        "description": description,
        "choices": (*choices, other) if other else choices,
        "is_open": bool(other),
        "bounds": {word: bound for word, bound in bounds.items() if bound is not None},
    }
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of the configs: checks every field against its declaration."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, _checked(field, getattr(self, field.name)))

    def part(self, kind: type[_Part]) -> _Part:
        """The settings that `kind` declares, so that the others cause no recompilation."""
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(kind)})


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    def refuse(wanted: str) -> SettingsError:
        return SettingsError(f"--{field.name} must be {wanted}, not {value!r}.")

    kind: type = type(field.default)
    if kind is str:
        is_path = hasattr(value, "__fspath__")
        if field.metadata["is_open"] and value != "" and (isinstance(value, str) or is_path):
            return str(value)
        if value not in field.metadata["choices"]:
            raise refuse("one of " + ", ".join(field.metadata["choices"]))
        return value
    if kind is bool:
        if not isinstance(value, bool):
            raise refuse("true or false")
        return value
    if isinstance(value, bool) or not isinstance(
        value, numbers.Integral if kind is int else numbers.Real
    ):
        raise refuse("a whole number" if kind is int else "a number")
    number = kind(value)
    if kind is float and not math.isfinite(number):
        raise refuse("finite")
    for word, bound in field.metadata["bounds"].items():
        within = {
            "at least": number >= bound,
            "at most": number <= bound,
            "above": number > bound,
            "below": number < bound,
        }
        if not within[word]:
            raise refuse(f"{word} {bound}")
    return number


def check_count(name: str, value: Any, least: int) -> None:
    """Raises unless the flag `name` is a whole number from `least`."""
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise SettingsError(f"--{name} must be a whole number from {least}, not {value!r}.")
