"""Rules of the source's layout that the import contracts cannot state."""

import ast
import collections

from tests.helpers import ROOT

# Names of other libraries: the standard one's, and the slot for the cache of Numba's functions.
OF_LIBRARIES = {"_cache", "_exit", "_asdict", "_fields", "_replace", "_make"}


def borrowed_private_names(modules):
    """The private names that a package uses but does not define. `modules` are (package, text)."""
    defined, used = collections.defaultdict(set), collections.defaultdict(set)
    for package, text in modules:
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[package].add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined[package].add(node.id)
            elif isinstance(node, ast.Attribute):
                is_of_self = getattr(node.value, "id", None) in ("self", "cls")
                (defined if is_of_self else used)[package].add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used[package].update(alias.name for alias in node.names)
    return {
        (package, name)
        for package, names in used.items()
        for name in names - defined[package] - OF_LIBRARIES
        if name.startswith("_") and not name.startswith("__")
    }


def test_no_package_uses_a_private_member_of_another():
    paths = [*(ROOT / "kgjax").rglob("*.py"), *(ROOT / "tools").rglob("*.py")]
    modules = [(path.relative_to(ROOT).parts[:2], path.read_text("utf-8")) for path in paths]
    assert borrowed_private_names(modules) == set()


def test_such_a_use_is_found():
    owner = ("a", "class Run:\n def _model(self): self._task = 1")
    assert borrowed_private_names([owner, ("a", "run._model()")]) == set()
    assert borrowed_private_names([owner, ("b", "run._task")]) == {("b", "_task")}
