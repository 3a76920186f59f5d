"""Decides which requests are answered at all, so that another site can neither read nor write."""

import hashlib
import hmac
import importlib.resources
import ipaddress
import re
import urllib.parse
from collections.abc import Collection

from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kgjax.escapes import json_line
from kgjax.server.parameters import MOST_BYTES

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::\d+)?", re.IGNORECASE)
_POLICY = "frame-ancestors 'none'; base-uri 'none'; form-action 'self'; img-src data:; default-src"
_PROXY = "Behind a reverse proxy, start the server with --allow_host and its public name."
_HEADERS = {
    b"content-security-policy": f"{_POLICY} 'self'".encode(),
    b"x-content-type-options": b"nosniff",
    b"cross-origin-resource-policy": b"same-origin",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}


def error_reply(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    """`{"error": message}`, on one line."""
    text = json_line({"error": message.replace("\n", " ")})
    return Response(text, status, headers, "application/json")


def _without_port(host: str) -> str:
    return re.sub(r":\d+\Z", "", host)


def _is_loopback(host: str) -> bool:
    """Whether a Host header names this machine in a way that no one else's DNS can."""
    if not (match := _HOST.fullmatch(host)):
        return False
    try:
        return ipaddress.ip_address(match[1] or match[2]).is_loopback
    except ValueError:
        return (match[2] or "").lower() == "localhost"


def _is_same(given: str, secret: str) -> bool:
    return hmac.compare_digest(*(text.encode("utf-8", "replace") for text in (given, secret)))


class Guard:
    """ASGI middleware.

    On loopback it takes only a Host that is loopback too, since a site can point its own name at
    127.0.0.1. Elsewhere the server cannot know its names, and the token keeps such a site out.

    Behind a reverse proxy, the page's Origin is one of `public_hosts`, which have a port if it is
    not the usual one. The proxy may pass that on as the Host, or its name alone, or neither.
    """

    def __init__(
        self, app: ASGIApp, token: str | None, on_loopback: bool, public_hosts: Collection[str]
    ) -> None:
        self._app, self._token, self._on_loopback = app, token, on_loopback
        self._public_hosts = public_hosts
        # A browser sends a cookie to every port of a host, so the cookie is not the token.
        digest = hashlib.sha512(f"kgjax login {token}".encode("utf-8", "replace")).hexdigest()
        self._cookie_name, self._cookie = f"kgjax-{digest[:8]}", digest[8:]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = list((_HEADERS | dict(message["headers"])).items())
            await send(message)

        if scope["method"] == "HEAD":  # Uvicorn keeps the original, and so leaves the body out.
            scope = {**scope, "method": "GET"}
        request = Request(scope, receive)
        is_login = bool(self._token) and (request.method, scope["path"]) == ("POST", "/")
        reply = self._refuse_foreign(request) or (
            None if is_login else self._ask_for_token(request)
        )
        if reply is None and request.method != "GET":
            try:
                body = await _read_body(request)
            except ClientDisconnect:
                return None
            if body is None:
                message = f"A body may have at most {MOST_BYTES:,} bytes. Send smaller batches."
                reply = error_reply(413, message)
            elif is_login:
                reply = self._log_in(body, request.headers.get("origin", ""))
            else:
                receive = _replaying(body, receive)
        await (reply or self._app)(scope, receive, send_guarded)

    def _refuse_foreign(self, request: Request) -> Response | None:
        headers = request.headers
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        is_public = _without_port(host) in map(_without_port, self._public_hosts)
        if self._on_loopback and not (_is_loopback(host) or is_public):
            message = f"The Host {host!r} is refused. Use 127.0.0.1 or localhost. {_PROXY}"
            return error_reply(403, message)
        hosts = (host, *self._public_hosts)
        origins = [f"{scheme}://{host}" for host in hosts for scheme in ("http", "https")]
        is_foreign = origin is not None and origin.lower() not in origins
        # An image or a script of another site comes with no Origin. A link to the page is fine.
        is_link = request.method == "GET" and request.scope["path"] == "/"
        is_embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_link
        if is_foreign or is_embedded:
            return error_reply(403, f"A request from another site's Origin is refused. {_PROXY}")
        return None

    def _ask_for_token(self, request: Request) -> Response | None:
        if self._token is None:
            return None
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        # Headers are read as Latin-1, whatever was sent.
        bearer = bearer.encode("latin-1").decode("utf-8", "replace").strip()
        if scheme.lower() == "bearer" and _is_same(bearer, self._token):
            return None
        if _is_same(request.cookies.get(self._cookie_name, ""), self._cookie):
            return None
        if request.scope["path"] == "/" and "text/html" in request.headers.get("accept", ""):
            return _login_page("")
        message = "This server needs its token. Send the header Authorization: Bearer $KGJAX_TOKEN."
        return error_reply(401, message, {"www-authenticate": "Bearer"})

    def _log_in(self, body: bytes, origin: str) -> Response:
        given = urllib.parse.parse_qs(body.decode("utf-8", "replace")).get("token", [""])[0]
        if not (self._token and _is_same(given.strip(), self._token)):
            return _login_page("That is not the token.")
        reply = RedirectResponse("./", 303)
        is_encrypted = origin.startswith("https:")
        reply.set_cookie(
            self._cookie_name, self._cookie, secure=is_encrypted, httponly=True, samesite="strict"
        )
        return reply


async def _read_body(request: Request) -> bytes | None:
    """None as soon as it proves too long."""
    declared, body = request.headers.get("content-length", ""), bytearray()
    if declared.isdecimal() and int(declared) > MOST_BYTES:
        return None
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            return None
    return bytes(body)


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay


def _login_page(complaint: str) -> Response:
    page = (importlib.resources.files(__package__) / "web" / "login.html").read_text("utf-8")
    policy = f"{_POLICY} 'none'; style-src 'unsafe-inline'"
    headers = {"www-authenticate": "Bearer", "content-security-policy": policy}
    return HTMLResponse(page.replace("$complaint", complaint), 401, headers)
