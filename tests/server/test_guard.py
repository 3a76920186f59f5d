"""Who is answered. Every request goes to a server on loopback, and only its headers vary."""

import pytest

from tests.inference.towns import home
from tests.server.servers import complaint, in_thread, verdict_of


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "other.example"},
        {"host": "localhost.other.example:8000"},
        {"host": "127.0.0.1.other.example", "origin": "http://127.0.0.1.other.example"},
        {"origin": "https://other.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ],
)
def test_another_site_can_neither_read_nor_write(reader, headers):
    verdict = verdict_of(home(8), "rejected")
    assert complaint(reader.get("/api/verdicts", headers=headers), 403)
    assert complaint(reader.post("/api/verdicts", json=verdict, headers=headers), 403)
    assert reader.verdicts() == {}


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "[::1]:8000", "127.0.0.1"])
def test_every_name_of_loopback_is_answered(reader, host):
    headers = {"host": host, "origin": f"http://{host}", "sec-fetch-site": "same-origin"}
    assert reader.get("/api/health", headers=headers).status_code == 200


def test_the_page_may_be_linked_to_but_loads_only_its_own_files(reader):
    reply = reader.get("/", headers={"sec-fetch-site": "cross-site"})
    policy = reply.headers["content-security-policy"]
    assert reply.status_code == 200
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy
    for path in ("/docs", "/web/login.html", "/web/missing.js"):
        assert complaint(reader.get(path), 404)


def test_with_a_token_every_request_needs_it(instant_run, tmp_path):
    with in_thread(instant_run, tmp_path / "verdicts", "sésame", on_loopback=False) as client:
        for path in ("/", "/web/main.js", "/openapi.json", "/api/health", "/api/verdicts"):
            assert "token" in complaint(client.get(path), 401)
        assert complaint(client.post("/api/verdicts", json=verdict_of(home(8), "rejected")), 401)
        assert complaint(client.get("/api/health", headers={"authorization": "Bearer s"}), 401)
        bearer = {"authorization": "Bearer sésame".encode(), "host": "graphs.example"}
        assert client.get("/api/health", headers=bearer).status_code == 200
        foreign = bearer | {"origin": "https://other.example"}
        assert complaint(client.get("/api/health", headers=foreign), 403)

        assert "not the token" in client.post("/", data={"token": ""}).text and not client.cookies
        cookie = client.post("/", data={"token": "sésame"}).headers["set-cookie"]
        assert "HttpOnly" in cookie and "SameSite=strict" in cookie
        assert client.verdicts() == {}
