"""A server behind a reverse proxy, and clients that fall silent. All are on loopback."""

import contextlib
import http.client
import http.server
import signal
import socket
import threading
import time

import pytest

from kgjax import VerdictLog
from kgjax.progress import Progress
from kgjax.server import connections
from kgjax.server.app import answering
from kgjax.server.listening import claimed
from tests.inference.towns import home
from tests.server.servers import Client, as_command, complaint, in_thread, verdict_of

PUBLIC = "graph.example:8443"
UPLOAD = (
    b"POST /api/verdicts HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    b"Content-Length: 99\r\n\r\n{"
)


@contextlib.contextmanager
def proxy(port, host):
    """Yields a client of a proxy that offers the server under /graph/, and sends it this Host."""

    class Forward(http.server.BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            headers = {name.lower(): value for name, value in self.headers.items()} | {"host": host}
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as server:
                server.request(self.command, self.path.removeprefix("/graph"), body, headers)
                reply = server.getresponse()
                self.send_response_only(reply.status)
                for header in reply.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(reply.read())

        do_GET = do_POST = forward
        protocol_version = "HTTP/1.1"

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Forward) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            with Client(f"http://127.0.0.1:{server.server_port}/graph") as client:
                yield client
        finally:
            server.shutdown()


def test_a_page_behind_a_proxy_logs_in_reads_and_writes(instant_run, tmp_path, monkeypatch):
    monkeypatch.setenv("KGJAX_TOKEN", "sesame")
    with claimed("127.0.0.1", 0, tmp_path / "verdicts", "https://Graph.example:8443/graph/") as own:
        review, port = own.prepare(instant_run, Progress()), own.listener.getsockname()[1]
        with answering(review, own.listener, own.token, True, own.public_hosts):
            for host in (PUBLIC, "graph.example", f"127.0.0.1:{port}"):
                with proxy(port, host) as client:
                    client.headers["origin"] = f"https://{PUBLIC}"
                    assert complaint(client.get("/api/health"), 401)
                    cookie = client.post("/", data={"token": "sesame"}).headers["set-cookie"]
                    assert "Secure" in cookie
                    client.headers["cookie"] = cookie.split(";")[0]
                    client.decide(home(8), "rejected")
                    for origin in ("https://other.example", "https://graph.example:9"):
                        undo, headers = verdict_of(home(8), None), {"origin": origin}
                        assert complaint(
                            client.post("/api/verdicts", json=undo, headers=headers), 403
                        )
                    assert client.verdicts() == {home(8): "rejected"}
            with proxy(port, "graph.example.other.example") as client:
                assert "--allow_host" in complaint(client.get("/api/health"), 403)


def test_a_public_name_is_a_name_and_needs_a_token(refused, tmp_path):
    serve = ("serve", "--dataset=demo", "--port=0", f"--verdicts={tmp_path / 'verdicts'}")
    assert "KGJAX_TOKEN" in refused(*serve, f"--allow_host={PUBLIC}")
    for name in ("", "*", "a b", "graph.example:port"):
        assert "no host's name" in refused(*serve, f"--allow_host={name}")


def test_verdicts_are_kept_in_no_input(refused, tmp_path):
    (path := tmp_path / "labels.tsv").touch()
    given = ("--dataset=demo", "--port=0", f"--labels={path}", f"--verdicts={path}")
    assert "is the same as --labels" in refused("serve", *given)


@pytest.mark.parametrize("path", ["/", "/api/health", "/api/verdicts/accepted.csv", "/missing"])
def test_head_gives_the_headers_of_get(reader, path):
    head, get = reader.head(path), reader.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert int(head.headers["content-length"]) == len(get.content)


@contextlib.contextmanager
def stalled(client, sent):
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=60) as connection:
        connection.sendall(sent)
        yield connection


def is_closed(connection):
    with contextlib.suppress(ConnectionResetError):
        return connection.recv(1) == b""
    return True


def test_a_silent_client_is_dropped_and_one_that_waits_is_not(instant_run, tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "SECONDS_OF_SILENCE", 0.3)
    with in_thread(instant_run, tmp_path / "verdicts") as client:
        write = VerdictLog.decide
        monkeypatch.setattr(VerdictLog, "decide", lambda *own: time.sleep(0.7) or write(*own))
        with (
            stalled(client, b"") as a,
            stalled(client, UPLOAD[:9]) as b,
            stalled(client, UPLOAD) as c,
        ):
            client.decide(home(8), "rejected")
            assert all(map(is_closed, (a, b, c)))


@pytest.mark.slow
def test_ctrl_c_is_quiet_while_uploads_stall(instant_run, tmp_path):
    given = f"--workdir={instant_run.workdir}", f"--verdicts={tmp_path / 'verdicts'}"
    with as_command(*given) as (client, process), contextlib.ExitStack() as stack:
        uploads = [stack.enter_context(stalled(client, UPLOAD)) for _ in range(5)]
        client.read("health")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 128 + signal.SIGINT
        told = process.stderr.read()
        assert told.endswith("Stopped.\n") and "Traceback" not in told
        assert all(map(is_closed, uploads))
