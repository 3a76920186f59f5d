"""`kgjax audit --strict`: the check of a graph against a file of rules, with no model."""

from kgjax.cli import listing, progress, terminal, training_flags
from kgjax.cli.parsing import Flags
from kgjax.errors import RulesBroken, SettingsError
from kgjax.settings import check_count


def run(flags: Flags) -> None:
    """Lists the facts that break `--rules`, and raises `RulesBroken` if there is one."""
    from kgjax.api.run import load
    from kgjax.curation.constraints import as_facts, read_rules, strict_violations
    from kgjax.inference.results import Origin, Results

    if flags["rules"] is None:
        raise SettingsError("--strict needs --rules=FILE.\nkgjax rules --output=FILE writes one.")
    if flags["relation"] is not None:
        raise SettingsError("--strict checks all of --rules. Leave out --relation.")
    if (top := flags["top"]) is not None:
        check_count("top", top, 1)
    rules = read_rules(flags["rules"])
    with progress.watching(tensorboard=False) as display:
        workdir = flags["workdir"]
        dataset = load(workdir).dataset if workdir else training_flags.load_graph(flags, display)
        found = strict_violations(dataset, rules, flags["verdicts"], display)
    listed = Results(as_facts(dataset, found[:top]), "audit", Origin(dataset, None))
    listing.show_facts(listed, flags)
    if found:
        facts = len({violation.fact for violation in found})
        raise RulesBroken(f"Facts with no verdict that break {rules.path.name}: {facts:,}.")
    terminal.tell(f"No fact without a verdict breaks {rules.path.name}.")
