"""Reads one command's absl flags, and writes its `--help`."""

import difflib
import textwrap
from types import ModuleType
from typing import Any

from absl import flags as absl_flags

from kgjax.cli import terminal
from kgjax.errors import SettingsError

HELP = ("--help", "-help", "-h", "--helpfull", "--helpshort")
_WIDTH = 100


class Flags:
    """The flags of one command. They are its own, so no library's flags show up among them."""

    def __init__(self) -> None:
        self._values = absl_flags.FlagValues()
        self._help: list[str] = []
        self._bare: dict[str, str] = {}
        self._paths: list[str] = []

    def section(self, title: str) -> None:
        """Starts a section of the help."""
        self._help += ["", *textwrap.wrap(title, _WIDTH)]

    def add(
        self,
        name: str,
        kind: type,
        description: str,
        default: Any = None,
        *,
        form: str | None = None,
        bare: str | None = None,
    ) -> None:
        """Declares a flag.

        Args:
          name, description, default: as in absl.
          kind: bool, int, float, str or list; or tuple for a flag that may be repeated.
          form: what the help shows in place of the value.
          bare: the value of a flag that is given without one.
        """
        define, usual = _KINDS[kind]
        define(name, default, description, flag_values=self._values, module_name=__name__)
        if bare is not None:
            self._bare[name] = bare
        if form and {"FILE", "PATH"} & set(form.split("|")):
            self._paths.append(name)
        usage = f"--[no]{name}" if kind is bool else f"--{name}={form or usual}"
        if default is not None:
            description += f" (default: {str(default).lower() if kind is bool else default})"
        self._help += [f"  {usage}", *textwrap.wrap(description, _WIDTH, **_INDENT)]

    def __getitem__(self, name: str) -> Any:
        return self._values[name].value

    def given(self, *names: str) -> dict[str, Any]:
        """The values of those of `names` that the user gave."""
        return {name: self[name] for name in names if self._values[name].present}

    def inputs(self, output: str) -> dict[str, Any]:
        """What each flag of the form FILE or PATH was given, by `--name`, bar that `output`."""
        given = self.given(*(name for name in self._paths if name != output))
        return {f"--{name}": value for name, value in given.items()}

    def required(self, name: str) -> Any:
        """The value of a flag that the command cannot do without."""
        if self[name] in (None, ""):
            raise SettingsError(f"--{name} is required. {self._values[name].help}")
        return self[name]

    def help_lines(self) -> list[str]:
        """Every flag, by section."""
        return list(self._help)

    def read(self, arguments: list[str], remedy: str) -> None:
        """Parses `arguments` and the flag files that they name. A complaint ends with `remedy`."""
        try:
            arguments = self._fill_bare(self._values.read_flags_from_files(arguments))
            stray = self._values(["kgjax", *arguments])[1:]
        except absl_flags.UnrecognizedFlagError as error:
            close = difflib.get_close_matches(error.flagname, list(self._values), n=1)
            hint = f" Did you mean --{close[0]}?" if close else ""
            raise SettingsError(f"There is no flag --{error.flagname}.{hint}\n{remedy}") from error
        except absl_flags.CantOpenFlagFileError as error:
            cause = str(error).removeprefix("ERROR:: Unable to open flagfile: ")
            raise SettingsError(f"Cannot read --flagfile: {cause}.") from error
        except UnicodeError as error:
            raise SettingsError("Cannot read --flagfile as text. Save it as UTF-8.") from error
        except absl_flags.Error as error:
            cause = " ".join(str(error).removeprefix("flag ").split())
            raise SettingsError(f"Cannot read the flags: {cause}.\n{remedy}") from error
        if stray:
            raise SettingsError(
                f"Unexpected argument {stray[0]!r}.\n"
                "Write flags as --name=value, with quotes around a value that has spaces."
            )

    def _fill_bare(self, arguments: list[str]) -> list[str]:
        """Left alone, absl would take the next flag for the value."""
        filled = []
        for argument, following in zip(arguments, [*arguments[1:], "-"], strict=False):
            name = argument.lstrip("-")
            is_bare = argument != name and name in self._bare and following.startswith("-")
            filled.append(f"--{name}={self._bare[name]}" if is_bare else argument)
        return filled


_INDENT: dict[str, Any] = {"initial_indent": " " * 6, "subsequent_indent": " " * 6}
_KINDS: dict[type, tuple[Any, str]] = {
    bool: (absl_flags.DEFINE_boolean, ""),
    int: (absl_flags.DEFINE_integer, "N"),
    float: (absl_flags.DEFINE_float, "X"),
    str: (absl_flags.DEFINE_string, "TEXT"),
    list: (absl_flags.DEFINE_list, "A,B"),
    tuple: (absl_flags.DEFINE_multi_string, "TEXT"),
}


def parse(name: str, command: ModuleType, arguments: list[str]) -> Flags | None:
    """The command's flags; None if help was asked for, which this prints."""
    flags = Flags()
    command.define(flags)
    if any(argument in HELP for argument in arguments):
        files = "--flagfile=FILE reads more flags from a file, one on each line."
        terminal.show(*str(command.__doc__).strip().split("\n"), *flags.help_lines(), "", files)
        return None
    flags.read(arguments, f"kgjax {name} --help lists the flags.")
    return flags
