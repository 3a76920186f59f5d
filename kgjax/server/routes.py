"""The routes under /api. Each reads one snapshot, and leaves the event loop for any work."""

import asyncio
import concurrent.futures
import functools
import gc
from collections.abc import Callable, Hashable, Iterable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Discriminator, Tag

from kgjax.api.run import state_of
from kgjax.curation.verdicts.verdict import Verdict
from kgjax.errors import QueryError
from kgjax.escapes import json_line
from kgjax.progress import Progress
from kgjax.report.exports import facts_text
from kgjax.server import findings, parameters
from kgjax.server.catalog import Json
from kgjax.server.jobs import Jobs
from kgjax.server.review import Review

# Threads for each kind of request, so that no kind waits for another. Each thread that counts has
# its own tables, and more of them would only fight over the GIL.
_THREADS = {"lookup": 2, "question": 3, "batch": 2, "verdict": 1}
_FILE_TYPES = {"csv": "text/csv", "jsonl": "application/jsonl"}

_OneOrMany = Annotated[
    Annotated[parameters.Verdict, Tag("one")] | Annotated[parameters.Verdicts, Tag("many")],
    Discriminator(lambda body: "many" if isinstance(body, dict) and "verdicts" in body else "one"),
]


def _reply(text: str) -> Response:
    return Response(text, media_type="application/json")


class Routes:
    """A method's docstring is its description in `/openapi.json`.

    Attributes:
      router: has them all.
      jobs: their long work.
    """

    def __init__(self, review: Review) -> None:
        self._review, self.jobs = review, Jobs()
        self._pools = {
            kind: concurrent.futures.ThreadPoolExecutor(count, f"kgjax-{kind}")
            for kind, count in _THREADS.items()
        }
        self.router = APIRouter(prefix="/api")
        for name in ("predict", "entities", "entity", "suggest", "audit", "rule", "verdicts"):
            self.router.get(f"/{name}")(getattr(self, name))
        for name in ("duplicates", "graph", "accuracy", "progress", "health"):
            self.router.get(f"/{name}")(getattr(self, name))
        self.router.get("/verdicts/{verdict}.{kind}")(self.download)
        self.router.post("/predict")(self.predict_many)
        self.router.post("/verdicts")(self.decide)

    def close(self) -> None:
        """Ends the threads. A verdict that has begun reaches the disk."""
        for kind, pool in self._pools.items():
            pool.shutdown(wait=kind == "verdict", cancel_futures=True)

    async def _short(self, kind: str, work: Callable[[], Any]) -> Response:
        text = self._pools[kind].submit(lambda: json_line(work()))
        return _reply(await asyncio.wrap_future(text))

    async def _long(
        self, request: Request, name: str, inputs: Hashable, work: Callable[[Progress], Any]
    ) -> Response:
        def text(progress: Progress) -> str:
            return json_line(work(progress))

        return _reply(await self.jobs.result(name, inputs, text, request.is_disconnected))

    async def health(self) -> Response:
        """Says that the server is up."""
        return _reply(json_line({"status": "ok"}))

    async def progress(self) -> Response:
        """How far each long request has come."""
        return _reply(json_line({"jobs": self.jobs.states()}))

    async def graph(self) -> Response:
        """The run, and its graph's size, types and relations."""
        run, now = self._review.base, self._review.now
        about = {
            "name": run.dataset.name,
            "model": run.config.model,
            "has_paths": run.config.has_paths,
            "workdir": run.workdir and str(run.workdir),
            "verdicts": str(self._review.log.path),
        }
        return await self._short("lookup", lambda: about | now.catalog.summary())

    async def accuracy(self, request: Request) -> Response:
        """The metrics of the test split before any verdict, as `evaluate --json` prints them."""
        run = self._review.base
        return await self._long(request, "accuracy", (), functools.partial(findings.accuracy, run))

    async def entities(self, asked: Annotated[parameters.Search, Query()]) -> Response:
        """Finds entities by name or label, the best matches first."""
        catalog = self._review.now.catalog

        def find() -> Json:
            if asked.name:
                return {"entities": list(map(catalog.entity, asked.name))}
            return {"entities": catalog.search(asked.q, asked.type or None, asked.limit)}

        return await self._short("lookup", find)

    async def entity(self, asked: Annotated[parameters.Entity, Query()]) -> Response:
        """An entity's facts by relation, in pages, its values, and what it most likely lacks."""
        now, role = self._review.now, (asked.relation, asked.inverse) if asked.relation else None

        def describe() -> Json:
            return now.catalog.entity(asked.name) | {
                "description": now.catalog.description(asked.name),
                "facts": now.catalog.facts(asked.name, role, asked.offset, asked.limit),
                "values": now.values(asked.name),
                "missing": findings.likeliest_gaps(now, asked.name, asked.top),
            }

        return await self._short("batch" if asked.top else "lookup", describe)

    async def predict(self, asked: Annotated[parameters.Question, Query()]) -> Response:
        """Answers one question, as `predict --json` does."""
        now, query = self._review.now, (asked.head, asked.relation, asked.tail)

        def answer() -> Json:
            is_value = state_of(now.run).values.relation_named(asked.relation)
            for name in filter(None, query[:1] if is_value else query[::2]):
                now.check_present(name)
            [found] = now.run.predict_many([[name or None for name in query]], **asked.keywords())
            if isinstance(found, QueryError):
                raise found
            return found.to_json()[0]

        return await self._short("question", answer)

    async def predict_many(self, asked: parameters.Questions) -> Response:
        """Answers many questions in order, with an error in place of each bad one."""
        run = self._review.now.run

        def answer() -> Json:
            return {"results": run.predict_many(asked.queries, **asked.keywords()).to_json()}

        return await self._short("batch", answer)

    async def suggest(
        self, request: Request, asked: Annotated[parameters.Suggest, Query()]
    ) -> Response:
        """The facts that the graph most likely lacks, as `suggest --json` prints them."""
        return await self._list(request, "suggest", asked.model_dump())

    async def audit(
        self, request: Request, asked: Annotated[parameters.Audit, Query()]
    ) -> Response:
        """The facts that the graph supports least, as `audit --json` prints them."""
        return await self._list(request, "audit", asked.model_dump())

    async def duplicates(
        self, request: Request, asked: Annotated[parameters.Duplicates, Query()]
    ) -> Response:
        """The names that may be one thing, as `duplicates --json` prints them."""
        return await self._list(request, "duplicates", asked.model_dump(), "duplicates")

    async def _list(
        self, request: Request, method: str, options: Json, field: str = "facts"
    ) -> Response:
        now = self._review.now
        if options.get("relation") == "":
            options["relation"] = None
        if options.get("min_confidence") and not options["top"]:
            options["top"] = parameters.MOST_TOP

        def work(progress: Progress) -> Json:
            return {field: getattr(now.run, method)(progress=progress, **options).to_json()}

        return await self._long(request, method, (now.version, *options.values()), work)

    async def rule(self, asked: Annotated[parameters.Rule, Query()]) -> Response:
        """The cases in which a sequence of relations predicts a relation rightly, and wrongly."""
        now, steps = self._review.now, [(step[1:], step[0] == "<") for step in asked.step]
        run = now.run
        rule, page = (asked.relation, asked.inverse), (asked.offset, asked.limit)
        return await self._short("question", lambda: findings.rule_cases(run, rule, steps, *page))

    async def verdicts(self, asked: Annotated[parameters.Listing, Query()]) -> Response:
        """Every verdict with its status, the oldest first."""

        def read() -> Json:
            standing = self._review.refresh().effect.verdicts.standing.values()
            listed = self._review.log.history() if asked.history else standing
            return {"verdicts": self._listed(listed)}

        return await self._short("verdict", read)

    async def decide(self, given: _OneOrMany) -> Response:
        """Gives or takes back verdicts. It replies once they are on disk and in the answers."""
        rows = given.verdicts if isinstance(given, parameters.Verdicts) else [given]
        verdicts = [Verdict(**row.model_dump()) for row in rows]

        def decide() -> Json:
            listed = self._listed(self._review.decide(verdicts))
            return {"verdicts": listed} if isinstance(given, parameters.Verdicts) else listed[0]

        reply = await self._short("verdict", decide)
        self._pools["verdict"].submit(gc.collect)  # The run that was replaced has cycles.
        return reply

    async def download(
        self, verdict: Literal["accepted", "rejected"], kind: Literal["csv", "jsonl"]
    ) -> Response:
        """The facts with one verdict, as a file for `update --add` or `update --reject`."""
        text = facts_text(self._review.now.effect.facts(verdict), f".{kind}")
        headers = {"content-disposition": f'attachment; filename="{verdict}.{kind}"'}
        return Response(text, headers=headers, media_type=_FILE_TYPES[kind])

    def _listed(self, verdicts: Iterable[Verdict]) -> list[Json]:
        now, listed = self._review.now, []
        for verdict in verdicts:
            listed.append(now.catalog.labelled(verdict.fact) | verdict.to_json())
            if now.effect.verdicts.standing.get(verdict.subject) == verdict:
                listed[-1]["status"] = now.effect.statuses[verdict.subject]
        return listed
