"""Gives answers their names, their confidence and their reasons."""

from kgjax import legacy
from kgjax.counts.rule import Record, Rule
from kgjax.graph.edge_list import stay_relation
from kgjax.inference.answers import Fact, ReasoningPath, Step
from kgjax.inference.explain.beam_paths import Hops, ScoredPath, beam_paths, best_beam_paths
from kgjax.inference.explain.counted_paths import best_counted_paths
from kgjax.inference.explain.text_reasons import telling, text_reasons
from kgjax.inference.explain.walk_paths import best_walk_paths
from kgjax.inference.judgment import Judgment
from kgjax.model.evidence import Evidence
from kgjax.model.model import Model
from kgjax.model.task import Task


def paths_to(
    model: Model, evidence: Evidence, answers: list[int], count: int
) -> list[list[ScoredPath]]:
    """The best `count` paths to each answer, as ids."""
    config, task, start = model.config, model.task, evidence.query[0]
    if evidence.support is None or not count:
        return [[] for _ in answers]
    if config.model == "random_walk":
        return best_walk_paths(evidence.view, start, answers, evidence.support, config.hops, count)
    stay = stay_relation(task.num_relations)
    walked: list[dict[Hops, float]] = [{} for _ in answers]
    if evidence.paths is not None:
        if not config.ranker:
            return best_beam_paths(evidence.paths, answers, stay, config.path_score, count)
        walked = beam_paths(evidence.paths, answers, stay, config.path_score)
    if earlier := legacy.subgraph_ranker(config):
        return earlier.best_paths(task, evidence, answers, walked, count)
    return best_counted_paths(task.counts, evidence, answers, walked, count)


def explained_facts(
    model: Model, evidence: Evidence, judgment: Judgment, max_paths: int, with_text: bool = True
) -> list[Fact]:
    """The fact that each judged answer makes with its question. None of them is marked `known`."""
    task, (start, way, _) = model.task, evidence.query
    dataset, answers = task.dataset, judgment.answers.tolist()
    asks_for_heads, relation = divmod(way, task.num_relations)
    by_text = text_reasons(evidence, answers if max_paths and with_text else [], dataset)
    facts = []
    for row, scored in enumerate(paths_to(model, evidence, answers, max_paths)):
        rules = (Rule(way, tuple(step for step, _ in path.hops)) for path in scored)
        records = zip(scored, map(judgment.record, rules), strict=True)
        shown = [(path, record) for path, record in records if record is not None]
        named = [_named_path(task, start, path, record) for path, record in shown]
        paths, from_text = telling(named, by_text.get(answers[row], []))
        first_hops = shown[named.index(paths[0])][0].hops if paths else ()
        head, tail = (answers[row], start) if asks_for_heads else (start, answers[row])
        names = dataset.entities[head], dataset.relations[relation], dataset.entities[tail]
        head_label, relation_label, tail_label = map(dataset.labels.get, names)
        facts.append(
            Fact(
                *names,
                confidence=float(judgment.confidences[row]),
                paths=paths,
                head_label=head_label,
                relation_label=relation_label,
                tail_label=tail_label,
                text_reasons=from_text,
                against=judgment.objections(row, tuple(step for step, _ in first_hops)),
            )
        )
    return facts


def _named_path(task: Task, start: int, path: ScoredPath, record: Record) -> ReasoningPath:
    dataset, label = task.dataset, task.dataset.labels.get
    steps = []
    for way, entity in path.hops:
        is_inverse, relation = divmod(way, task.num_relations)
        kind, name = dataset.relations[relation], dataset.entities[entity]
        steps.append(Step(kind, bool(is_inverse), name, label(kind), label(name)))
    figures = (path.probability, path.share, record.precision, record.cases)
    name = dataset.entities[start]
    return ReasoningPath(name, tuple(steps), *figures, label(name))
