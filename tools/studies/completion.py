"""Measures the figures of docs/completion.md. Run it from the root of a clone:

  python -m tools.studies.completion worlds [NEW_FOLDER]
  python -m tools.studies.completion classify RUN_OF_CODEX_S CODEX_S_FOLDER
  python -m tools.studies.completion suggest RUN
  python -m tools.studies.completion audit CODEX_S_FOLDER
  python -m tools.studies.completion demo

A RUN is the folder of a run whose splits were given, or a dataset's name for its instant model.
Given a folder, `worlds` trains the default model there, on fewer worlds.
"""

import argparse
import collections
import itertools
import time
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

import kgjax
from kgjax.cli.cache import use_compilation_cache
from kgjax.report.reliability import bins_of
from tools.studies import spoiled
from tools.studies import worlds as invented
from tools.studies.spoiled import Fact

_TOPS = (100, 1000)


def _open(run: Path) -> kgjax.Run:
    return kgjax.load(run) if (run / "run.json").exists() else kgjax.instant(str(run))


def _names(facts: Iterable[kgjax.Fact]) -> list[Fact]:
    return [(fact.head, fact.relation, fact.tail) for fact in facts]


def _show_shares(
    title: str, ranked: Sequence[Fact], wanted: Collection[Fact], tops: Sequence[int] = _TOPS
) -> None:
    shares = (f"top {n:,}: {np.mean([fact in wanted for fact in ranked[:n]]):.1%}" for n in tops)
    print(f"{title}: {', '.join(shares)}")


def _threshold(chances: np.ndarray, is_true: np.ndarray) -> float:
    """The middle one of the cuts between neighboring values that classify best."""
    values = np.unique(chances)
    cuts = np.concatenate([[0], np.sqrt(values[:-1] * values[1:]), [np.inf]])
    right = ((chances >= cuts[:, None]) == is_true).sum(1)
    best = cuts[right == right.max()]
    return float(best[len(best) // 2])


def calibration_error(chances: np.ndarray, is_true: np.ndarray) -> float:
    bins = bins_of(chances, is_true)
    return sum(own.answers * abs(own.confidence - own.share) for own in bins) / len(chances)


def worlds(folder: Path | None = None) -> None:
    """The suggestions that reach 0.1 on invented worlds, against their whole truth."""
    plan, rows = itertools.product((0, 0.1, 0.4), (True, False), invented.KINDS, range(2)), []
    for number, (hidden, is_sure, kind, seed) in enumerate(plan):
        if folder and (seed or (number // 2 + number // 6) % 3):
            continue
        facts, true = invented.world(kind, seed, is_sure, hidden)
        run = kgjax.train(facts, workdir=folder / str(number)) if folder else kgjax.instant(facts)
        found = run.suggest(top=300, min_confidence=0.1, max_paths=0)
        own = [
            (hidden, is_sure, f.confidence, n in true)
            for f, n in zip(found, _names(found), strict=True)
        ]
        if found and not hidden:
            print(f"{kind}, whole, sure rules {is_sure}: {found[0].confidence:.2f} {found[0]}")
        rows += own
    hidden, is_sure, chances, is_true = np.array(rows).T
    for share, sure in itertools.product((0, 0.1, 0.4), (True, False)):
        if (part := (hidden == share) & (is_sure == sure)).any():
            means = f"confidence {chances[part].mean():.2f}, true {is_true[part].mean():.2f}"
            print(f"hidden {share:.0%}, sure rules {sure}: {part.sum():,} suggestions, {means}")
    for each in bins_of(chances, is_true):
        print(f"{each.answers:6,} at {each.confidence:.2f}: {each.share:.2f} are true")
    print(f"calibration error {calibration_error(chances, is_true):.3f}")
    print(f"over 0.9: {is_true[chances > 0.9].mean():.1%} of {(chances > 0.9).sum():,} are true")


def classify(workdir: Path, folder: Path) -> None:
    """True facts against hard negatives, by confidence, with each relation's threshold from dev."""
    run, found = _open(workdir), {}
    for split in ("valid", "test"):
        true, false = (spoiled.read_facts(folder / f"{split}{x}.txt") for x in ("", "_negatives"))
        answers = run.predict_many(true + false, max_paths=0).to_dicts()
        relations, chances = (np.array([a[k] for a in answers]) for k in ("relation", "confidence"))
        found[split] = relations, chances, np.arange(len(answers)) < len(true)
    relations, chances, is_true = found["valid"]
    overall = _threshold(chances, is_true)
    cuts = {r: _threshold(chances[relations == r], is_true[relations == r]) for r in set(relations)}
    for split, (relations, chances, is_true) in found.items():
        said = chances >= [cuts.get(relation, overall) for relation in relations]
        print(f"{split}: accuracy {(said == is_true).mean():.1%} over {len(said):,} facts")


def suggest(workdir: Path) -> None:
    """The top suggestions against dev and test, and how well their confidence foretold that."""
    run = _open(workdir)
    facts = run.suggest(top=max(_TOPS))
    print(f"{time.process_time():.0f} s of CPU time since the process began")
    dev, test = (set(spoiled.named(run.dataset, x)) for x in (run.dataset.dev, run.dataset.test))
    _show_shares("in dev or test", _names(facts), dev | test)
    _show_shares("in test", _names(facts), test)
    chances = np.array([fact.confidence for fact in facts])
    is_held_out = np.array([fact in dev or fact in test for fact in _names(facts)])
    pairs = zip(np.array_split(chances, 10), np.array_split(is_held_out, 10), strict=True)
    tenths = np.array([(said.mean(), seen.mean()) for said, seen in pairs])
    print(f"confidence and share, by tenth of the list:\n{tenths.T.round(2)}")
    print(f"a tenth's share less its confidence: at most {np.diff(tenths).max():+.2f}")


def audit(folder: Path) -> None:
    """How many of the weakest facts are the hard negatives that were mixed into train."""
    dataset, false = spoiled.spoiled_codex(folder)
    run = kgjax.instant(dataset, adapt=False)  # The order owes nothing to the model.
    start = time.process_time()
    facts = run.audit(top=max(_TOPS), max_paths=0)
    print(f"{time.process_time() - start:.0f} s of CPU time")
    wanted = {*false["valid"], *false["test"]}
    print(f"{len(wanted)} of {len(dataset.train):,} facts are false")
    _show_shares("the audit", _names(facts), wanted)
    _show_shares("of these, from the test negatives", _names(facts), set(false["test"]))
    kinds = (
        (fact.verdict, names in wanted) for fact, names in zip(facts, _names(facts), strict=True)
    )
    print(f"verdicts, and whether false: {collections.Counter(kinds)}")


def demo() -> None:
    """On the demo with mistakes in it: suggestions against its rules, and the audit's first."""
    facts, implied, false = spoiled.spoiled_demo()
    run = kgjax.instant(facts)
    lacking = implied - set(facts)
    tops = (50, 100, len(lacking))
    print(f"{len(lacking)} facts follow from a rule and are missing")
    _show_shares("suggestions that follow", _names(run.suggest(top=max(tops))), implied, tops)
    ruled = {relation for _, relation, _ in implied}
    broken = {fact for fact in facts if fact[1] in ruled} - implied
    print(f"{len(broken)} facts break a rule: {len(false)} spoiled, and the demo's own noise")
    audited = run.audit(top=len(facts))
    _show_shares("audited facts that break a rule", _names(audited), broken, (20, len(broken)))
    places = [at for at, fact in enumerate(_names(audited), 1) if fact in false]
    print(f"places of the spoiled facts among {len(facts):,}: {places}")
    kinds = (
        "spoiled" if f in false else "noise" if f in broken else "true" for f in _names(audited)
    )
    print(collections.Counter(zip(kinds, (fact.verdict for fact in audited), strict=True)))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (worlds, classify, suggest, audit, demo)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("paths", type=Path, nargs="*")
    arguments = parser.parse_args()
    use_compilation_cache()
    studies[arguments.study](*arguments.paths)
