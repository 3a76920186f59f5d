"""The running application: the page's files, the routes, and the reply to each kind of mistake."""

import concurrent.futures
import contextlib
import importlib.resources
import socket
from collections.abc import Collection, Iterator
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from kgjax.errors import KgjaxError, RunError
from kgjax.report.review import asset
from kgjax.server.connections import Connection
from kgjax.server.guard import Guard, error_reply
from kgjax.server.review import Review
from kgjax.server.routes import Routes

_SHARED = ("drawing.js", "elements.js", "page.css")
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css"}
_MOST_COMPLAINTS = 3


@contextlib.contextmanager
def answering(
    review: Review,
    listener: socket.socket,
    token: str | None,
    on_loopback: bool,
    public_hosts: Collection[str] = (),
) -> Iterator[concurrent.futures.Future[None]]:
    """Answers for the length of the block. What it yields is done early only if the server fails.

    It has a thread of its own, so the caller keeps its signal handlers and its event loop.
    """
    routes = Routes(review)
    config = uvicorn.Config(
        Guard(_application(routes), token, on_loopback, public_hosts),
        loop="asyncio",
        http=Connection,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
    )
    server = uvicorn.Server(config)
    with contextlib.closing(routes), concurrent.futures.ThreadPoolExecutor(1) as thread:
        try:
            yield (ending := thread.submit(server.run, [listener]))
        finally:
            routes.jobs.stop()
            server.should_exit = True
    ending.result()


def _application(routes: Routes) -> FastAPI:
    app = FastAPI(
        title="kgjax",
        description="Explore a knowledge graph, ask what it lacks, and give verdicts.",
        # Those two pages would load their scripts from outside.
        docs_url=None,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        responses={"4XX": {"description": 'A mistake, as `{"error": "..."}`.'}},
        exception_handlers=dict.fromkeys(
            (KgjaxError, RequestValidationError, HTTPException), _explain
        ),
    )
    app.include_router(routes.router)
    entries = (importlib.resources.files(__package__) / "web").iterdir()
    files = {file.name: file.read_text("utf-8") for file in entries}
    files |= {name: asset(name) for name in _SHARED}

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return Response(files["index.html"], media_type="text/html")

    @app.get("/web/{name}.{kind}", include_in_schema=False)
    async def file(name: str, kind: str) -> Response:
        if kind not in _MEDIA_TYPES or f"{name}.{kind}" not in files:
            raise HTTPException(404)
        return Response(files[f"{name}.{kind}"], media_type=_MEDIA_TYPES[kind])

    return app


async def _explain(request: Request, error: Any) -> Response:
    if isinstance(error, KgjaxError):
        return error_reply(409 if isinstance(error, RunError) else 400, str(error))
    if isinstance(error, HTTPException):
        route, message = f"{request.method} {request.scope['path']}", error.detail
        if error.status_code in (404, 405):
            message = f"There is no route {route}. /openapi.json lists them."
        return error_reply(error.status_code, message, dict(error.headers or {}))
    if request.method == "POST" and "json" not in request.headers.get("content-type", ""):
        return error_reply(415, "Send JSON, with the header Content-Type: application/json.")
    return error_reply(400, " ".join(map(_complaint, error.errors()[:_MOST_COMPLAINTS])))


def _complaint(found: dict[str, Any]) -> str:
    if found["type"] == "json_invalid":
        return f"The body is not JSON: {found['ctx']['error']}."
    where = ".".join(str(part) for part in found["loc"][1:] if part not in ("one", "many"))
    if found["type"] == "extra_forbidden":
        return f"There is no option {where!r}. /openapi.json lists them."
    return f"{where or 'The body'}: {found['msg'].removeprefix('Value error, ')}."
