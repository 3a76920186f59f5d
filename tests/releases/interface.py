"""Describes what a program can see of kgjax, and finds what a later description has lost.

Each release has such a description. To pin one, give `fields` its new outputs, put the release
first on `PYTHONPATH`, train it on the demo graph with the settings of the `tiny` fixture, and run:

    python tests/releases/interface.py <release>/docs/api.md <that run> <interface.json>
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import kgjax
from kgjax.cli.main import main

TESTS = Path(__file__).parents[1]
RELEASE_1, RELEASE_2, RELEASE_3 = TESTS / "format_1", TESTS / "release_2", TESTS / "release_3"
# Their keys are the data's own, not fields.
_KEYED = re.compile(
    r"(rules|entities|breakdowns\.(relation|head_degree)|relation_frequencies|chosen|stated_types)$"
)
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def names(paths):
    """Each name's parameters, as `name kind` with a `?` if optional, and a class's members."""
    described = {}
    for path in paths:
        module, name = path.rsplit(".", 1)
        value = getattr(importlib.import_module(module), name)
        described[path] = _parameters(value)
        own = [kind for kind in getattr(value, "__mro__", ()) if "kgjax" in kind.__module__]
        members = {member for kind in own for member in vars(kind)}
        if own and dataclasses.is_dataclass(value):
            members |= {field.name for field in dataclasses.fields(value)}
        for member in sorted(members - _flax_names(value)):
            if member == "__call__" or not member.startswith("_"):
                described[f"{path}.{member}"] = _parameters(getattr(value, member, None))
        if own and issubclass(value, BaseException):
            described |= {f"{path} is a {base.__name__}": None for base in value.__mro__[1:-1]}
    return described


def _parameters(value):
    if not getattr(value, "__module__", "").startswith("kgjax") or not callable(value):
        return None
    try:
        parameters = list(inspect.signature(value).parameters.values())
    except ValueError:  # An exception that has no constructor of its own.
        return None
    return [
        f"{own.name} {own.kind.name}{'?' * (own.default is not own.empty)}"
        for own in parameters
        if own.name not in _flax_names(value)
    ]


def _flax_names(value):
    """What Flax adds to a module, which is not ours to keep."""
    return {"parent", "name", "scope"} if hasattr(value, "apply") else set()


def flags():
    """For each command's flags: the choices, "switch", or "value"."""
    described = {}
    for command in re.findall(r"^  (\w+) ", _printed("--help"), re.M):
        listed = re.findall(r"^  --(\[no\])?(\w+)=?(.*)", _printed(command, "--help"), re.M)
        for switch, name, form in listed:
            choices = form.split("|") if re.fullmatch(r"[a-z_|]+\|[a-z_]+", form) else ["value"]
            described[f"{command} --{name}"] = ["switch"] if switch else choices
    return described


def fields(agent_run, scratch):
    """The kinds of value at each place in the JSON and in the results of the Python API."""
    outputs = _first_outputs(agent_run, scratch) | _second_outputs(scratch)
    return kinds_of_value(outputs | _third_outputs(scratch))


def kinds_of_value(outputs):
    """For each place in some named outputs, such as `predict.answers[].rank`, what it holds."""
    described = {}
    for name, value in outputs.items():
        for place, kind in _places(name, value):
            described[place] = sorted({*described.get(place, ()), kind})
    return described


def _first_outputs(agent_run, scratch):
    """What there has been since release 1."""
    old, data = f"--workdir={RELEASE_1 / 'run'}", f"--dataset={RELEASE_1 / 'facts.csv'}"
    (scratch / "queries.tsv").write_text("Brass_Crane\trepairs\nnobody\trepairs\n")
    sweep = kgjax.sweep(
        RELEASE_1 / "facts.csv", workdir=scratch / "sweep", model="random_walk", seeds=[0, 1]
    )
    printed = {
        "evaluate": ("evaluate", old, "--analyses"),
        "predict": ("predict", old, f"--queries={scratch / 'queries.tsv'}"),
        "benchmark": ("benchmark", data, "--model=distmult", "--embedding_dim=4", "--steps=1"),
    }
    found = {name: _lines(_printed(*line, "--json")) for name, line in printed.items()}
    found["log.jsonl"] = _lines((agent_run / "log.jsonl").read_text())
    written = [agent_run / "run.json", agent_run / "metrics.json"]
    for path in [*written, sweep.workdir / "sweep.json", sweep.workdir / "summary.json"]:
        found[path.name] = json.loads(path.read_text())
    run = kgjax.load(RELEASE_1 / "run")
    found["Run"] = {"workdir": run.workdir, "hops": run.config.hops, "summary": run.dataset.summary}
    found["Evaluation"] = run.evaluate()
    found["Analysis"] = kgjax.analyze(run, max_queries=20)
    found["Interrupted"] = {"signal_number": kgjax.Interrupted(2).signal_number}
    return found


def _second_outputs(scratch):
    """What release 2 added, from a run with a ranker and labels."""
    old, new = f"--workdir={RELEASE_2 / 'run'}", scratch / "updated"
    (scratch / "asked.tsv").write_text("p0\tknows\n?\tknows\tp4\np0\t?\tp4\nnobody\tknows\n")
    (scratch / "added.csv").write_text("head,relation,tail\nnew,knows,p0\n")
    # Only a fact that has a credible rival gets an `instead`.
    spoiled = kgjax.load(RELEASE_2 / "run").update(
        add=[("p0", "lives_in", "town1")], output=scratch / "spoiled"
    )
    printed = {
        "predict with labels": ("predict", old, f"--queries={scratch / 'asked.tsv'}"),
        "evaluate --facts": ("evaluate", old, f"--facts={RELEASE_1 / 'facts.csv'}"),
        "suggest": ("suggest", old),
        "audit": ("audit", f"--workdir={spoiled.workdir}", "--top=100"),
    }
    found = {name: _lines(_printed(*line, "--json")) for name, line in printed.items()}
    _printed("update", old, f"--add={scratch / 'added.csv'}", f"--output={new}")
    found["updated run.json"] = json.loads((new / "run.json").read_text())
    run = kgjax.load(RELEASE_2 / "run")
    results = {
        "Run.predict": run.predict("p0", "knows"),
        "Run.predict_many": run.predict_many([("p0", "knows"), (None, "knows", "p4")]),
        "Run.suggest": run.suggest("knows"),
        "Run.audit": spoiled.audit("lives_in", top=100),
    }
    for name, own in results.items():
        export = kgjax.write_results(own, scratch / f"{name}.csv")
        columns = export.read_text("utf-8-sig").splitlines()[0].split(",")
        found |= {name: own, f"{name} rows": own.to_dicts(), export.name: dict.fromkeys(columns)}
    return found


def _third_outputs(scratch):
    """What release 3 added, from an instant run that reads text and has rejected facts."""
    old = f"--workdir={RELEASE_3 / 'instant_updated'}"
    # The second fact is rejected, and the third has its head's own town against it.
    asked = "p3\tlives_in\np2\tlives_in\tAshford\np3\tlives_in\tshop0\n"
    (scratch / "asked.tsv").write_text(asked)
    printed = {
        "instant predict": ("predict", old, f"--queries={scratch / 'asked.tsv'}"),
        "instant evaluate": ("evaluate", old),
        "instant suggest": ("suggest", old, "--relation=lives_in"),
        "instant audit": ("audit", old, "--relation=lives_in", "--top=100"),
    }
    found = {name: _lines(_printed(*line, "--json")) for name, line in printed.items()}
    run = kgjax.load(RELEASE_3 / "instant_updated")
    found["instant Run.predict"] = run.predict("p3", "lives_in")
    found["instant Run.audit"] = run.audit("lives_in", top=100)
    return found


def _places(place, value):
    if dataclasses.is_dataclass(value) or hasattr(value, "_asdict"):
        members = value._asdict() if isinstance(value, tuple) else vars(value)
        for name, member in members.items():
            yield from _places(f"{place}.{name}", member)
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from _places(f"{place}.{'*' if _KEYED.search(place) else name}", member)
    elif isinstance(value, list | tuple):
        for member in value:
            yield from _places(f"{place}[]", member)
    elif value is None or isinstance(value, Path):
        yield place, "null" if value is None else "path"
    else:
        yield place, {bool: "bool", str: "text"}.get(type(value), "number")


def _printed(*arguments):
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(output):
        main(list(arguments))
    output.seek(0)
    return output.read()


def _lines(text):
    try:
        return [json.loads(text)]
    except ValueError:
        return [json.loads(line) for line in text.splitlines()]


def broken_calls(old, new):
    """The names that are gone, or that refuse or misread a call that they took."""
    return [name for name in old if name not in new or not _accepts(new[name], old[name])]


def _accepts(new, old):
    if old is None or new is None:
        return old is None
    old, new = ({own.split()[0]: own.split()[1] for own in listed} for listed in (old, new))

    def positional(listed):
        return [name for name, kind in listed.items() if kind.rstrip("?") in _POSITIONAL]

    def keeps(name):
        was, now = old[name], new.get(name, "")
        widened = now.startswith("POSITIONAL_OR_KEYWORD") and not was.startswith("VAR")
        same = now.rstrip("?") == was.rstrip("?")
        return (same or widened) and now.endswith("?") >= was.endswith("?")

    added = (kind for name, kind in new.items() if name not in old)
    return (
        positional(new)[: len(positional(old))] == positional(old)
        and all(map(keeps, old))
        and all(kind.endswith("?") or kind.startswith("VAR") for kind in added)
    )


def lost(old, new):
    """The flags or fields that are gone, or have lost a choice or a kind of value."""
    return [name for name in old if name not in new or not {*old[name]} - {"null"} <= {*new[name]}]


def _write(api_page, agent_run, output):
    rows = re.findall(r"^\| `(kgjax\.[\w.]+)` \| (.*?) \|", api_page.read_text("utf-8"), re.M)
    paths = [f"kgjax.{name}" for name in kgjax.__all__]
    paths += [f"{module}.{name}" for module, own in rows for name in re.findall(r"\w+", own)]
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"names": names(paths), "flags": flags()}
        parts["fields"] = fields(agent_run, Path(scratch))
    blocks = [f' "public": {json.dumps(paths)}']
    for part, described in parts.items():
        lines = (f"  {json.dumps(name)}: {json.dumps(own)}" for name, own in described.items())
        blocks.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    output.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    _write(*map(Path, sys.argv[1:]))
