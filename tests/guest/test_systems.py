"""Nothing here runs on Windows, so these tests read the source for what would fail there."""

import ast
import re
import sys
import types

import psutil

from kgjax.experiments import benchmark
from tests.helpers import ROOT

POSIX_ONLY = re.compile(
    r"(fcntl|grp|posix|pty|pwd|readline|resource|syslog|termios|tty|curses)(\..*)?"
    r"|os\.(fork|wait|uname|sysconf|killpg|setsid|nice|mkfifo|statvfs|sync|fdatasync|lockf"
    r"|[fl]?chown|fchmod|p(read|write)|gete?[ug]id|getloadavg|(sched|posix)_\w+"
    r"|O_(DIRECTORY|NOFOLLOW|NONBLOCK|CLOEXEC))"
    r"|signal\.(alarm|pause|setitimer|siginterrupt|pthread_\w+|SIG(KILL|HUP|PIPE|ALRM|QUIT|USR.))"
)
ASKS_FOR_THE_SYSTEM = re.compile(r"sys\.platform|os\.name|hasattr\((os|signal)")


def unguarded(node):
    """The POSIX-only names under `node`, outside functions that ask which system this is."""
    if isinstance(node, ast.FunctionDef) and ASKS_FOR_THE_SYSTEM.search(ast.unparse(node)):
        return []
    names = []
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ("os", "signal"):
        names = [ast.unparse(node)]
    below = [name for child in ast.iter_child_nodes(node) for name in unguarded(child)]
    return [*filter(POSIX_ONLY.fullmatch, names), *below]


def test_no_posix_only_call_goes_unguarded():
    assert unguarded(ast.parse("import resource\nos.fork()")) == ["resource", "os.fork"]
    folders = ("kgjax", "launch", "data_prep")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert [(p, name) for p in paths for name in unguarded(ast.parse(p.read_bytes()))] == []


def test_peak_memory_on_windows_needs_no_resource_module(monkeypatch):
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: types.SimpleNamespace(peak_wset=5))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert benchmark._peak_bytes() == 5
