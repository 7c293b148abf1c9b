import socket
from contextlib import ExitStack

import pytest

from agent.errors import InputError
from agent.profile.web import WebSettings
from agent.runtime.status import Order
from agent.web.page import MAX_CONNECTIONS
from agent.web.routes import make_app
from tests.web.client import OWN


def test_the_default_is_loopback_with_no_token(survey, serve):
    client = serve(survey)
    assert client.url == f"http://127.0.0.1:{client.address[1]}/"
    assert client.request("GET", "/").status == 200


def test_off_loopback_every_route_needs_the_token(survey, console, serve, monkeypatch):
    monkeypatch.setattr("agent.web.page.is_loopback", lambda host: False)
    client = serve(survey, console)
    token = (survey / "page-token").read_text().strip()
    assert client.url.endswith(f"/?token={token}")
    assert (survey / "page-token").stat().st_mode & 0o077 == 0
    blanks = {"name": "main.js", "zoom": 1, "x": 1, "y": 1, "part": "layer", "order": "pause", "kind": "area"}
    routes = list(make_app(WebSettings(), survey, None, None).router.routes())
    assert len(routes) > 10
    for route in routes:
        for query in ("", "?token=", "?token=wrong", "?token=%C3%A9"):
            path = route.resource.canonical.format(**blanks) + query
            assert client.request(route.method, path, headers=OWN).status == 401, path
    assert console.told == []


def test_the_token_comes_by_address_cookie_or_header_and_outlives_a_restart(survey, serve, tmp_path):
    client = serve(survey, token_file=tmp_path / "token")
    token = client.url.split("token=")[1]
    cookie = client.request("GET", f"/?token={token}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    restarted = serve(survey, token_file=tmp_path / "token")
    for headers in ({"Cookie": cookie.split(";")[0]}, {"Authorization": f"Bearer {token}"}):
        assert restarted.request("GET", "/api/state", headers=headers).status == 200


def test_a_token_from_notepad_works_and_a_short_one_is_refused(survey, serve, tmp_path):
    path = tmp_path / "token"
    path.write_bytes(b"\xef\xbb\xbfblue-boat-on-the-pond\r\n")
    assert serve(survey, token_file=path).url.endswith("?token=blue-boat-on-the-pond")
    path.write_text("1234")
    with pytest.raises(InputError, match="12 to 200"):
        serve(survey, token_file=path)


@pytest.mark.parametrize(
    "headers",
    [
        {},
        OWN | {"Origin": "http://other.invalid"},
        OWN | {"Origin": "null"},
        OWN | {"Sec-Fetch-Site": "same-site"},
        OWN | {"Host": "other.invalid", "Origin": "http://other.invalid"},
    ],
)
def test_only_the_page_itself_gives_orders(survey, console, serve, headers):
    client = serve(survey, console)
    assert client.request("POST", "/api/orders/pause", headers=headers).status == 403
    assert client.request("GET", "/api/orders/pause", headers=OWN).status == 405
    assert console.told == []
    assert client.post("orders/pause") == (200, {})
    assert console.told == [(Order.PAUSE,)]


def test_only_listed_files_are_served(survey, serve):
    (survey / "results").mkdir()
    (survey / "results" / "link").symlink_to(survey / "survey.sqlite")
    client = serve(survey)
    for path in ("/results/..%2Fsurvey.sqlite", "/results/../survey.sqlite", "/results/link", "/static/..%2Fpage.py"):
        assert client.request("GET", path).status == 404


def test_a_taken_port_is_named(survey, serve):
    port = serve(survey).address[1]
    with pytest.raises(InputError, match=f"port {port} .*in use"):
        serve(survey, port=port)


def test_stalled_clients_hold_up_nothing_and_are_let_go(survey, console, serve, caplog):
    (survey / "results").mkdir()
    (survey / "results" / "big.csv").write_bytes(bytes(30_000_000))
    client = serve(survey, console)
    stalls = [
        b"GET /api/sta",
        b"GET /results/big.csv HTTP/1.1\r\nHost: localhost\r\n\r\n",
        b"POST /api/setup HTTP/1.1\r\nHost: localhost\r\nX-Leadline: 1\r\nContent-Length: 99\r\n\r\n{",
    ]
    with ExitStack() as stack:
        sockets = []
        for number in range(2 * MAX_CONNECTIONS):
            sockets.append(stack.enter_context(socket.create_connection(client.address, timeout=60)))
            sockets[-1].sendall(stalls[number % 3])
            assert client.post("orders/pause") == (200, {})
        assert client.get("state")["readings"] == 600
        assert sockets[0].recv(1) == b""
        assert [record.getMessage() for record in caplog.records if record.name == "asyncio"] == []
        client.page.stop()
