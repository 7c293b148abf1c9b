import json
import re

import pytest

from agent.season.finder import Places
from agent.season.season import Season
from agent.season.web.app import make_app
from tests.season.aboard import Owner, page_of, write_profile

OPEN = {"/", "/static/x", "/widget", "/register_service", "/cockpit.json", "/api/login", "/api/password"}
OPEN |= {"/surveys/x/", "/surveys/x/static/x"}
FILLINGS = {"zoom": "1", "x": "1", "y": "1", "part": "track", "kind": "area", "job": "plan", "deed": "delete"}


@pytest.fixture
def owner(tmp_path):
    with page_of(write_profile(tmp_path), is_local=False, on_blueos=True) as owner:
        yield owner


def routes_of(folder):
    for route in make_app(Season(folder, Places()), is_local=False, on_blueos=True).router.routes():
        yield route.method, re.sub(r"{(\w+)}", lambda name: FILLINGS.get(name[1], "x"), route.resource.canonical)


def test_every_route_with_data_or_orders_needs_the_password(owner, tmp_path):
    stranger, guarded = Owner(owner.url), [each for each in routes_of(tmp_path) if each[1] not in OPEN]
    assert len(guarded) > 60
    for _ in ("before one is set", "after"):
        for method, path in guarded:
            assert stranger.request(method, path, headers={"X-Leadline": "1"}).status == 401, path
        owner.session or owner.set_password()
        stranger.session = owner.session[:-1] + "x"
    assert owner.get("state")["season"]["stage"] == "ready"


def test_only_the_first_visitor_sets_it_and_it_is_not_stored(owner, tmp_path):
    assert "8 to 200" in owner.refusal("password", password="short")
    owner.set_password("café au lait")
    stranger = Owner(owner.url)
    assert "set already" in stranger.refusal("password", password="mine now, I think")
    assert "wrong" in stranger.refusal("login", password="cafe au lait")
    stranger.session = stranger.do("login", password="cafe\u0301 au lait")["session"]
    assert stranger.get("surveys")
    assert "lait" not in (tmp_path / "password").read_text() and (tmp_path / "password").stat().st_mode & 0o077 == 0


def test_a_change_needs_the_old_one_and_ends_other_sessions(owner):
    owner.set_password("the first one")
    assert "wrong" in owner.refusal("password", password="the second one", old="a guess")
    owner.do("password", password="the second one", old="the first one")
    assert owner.request("GET", "/api/state").status == 401


@pytest.mark.parametrize(("content", "needs"), [(None, "new_password"), ("", "password"), ("[]", "password")])
def test_deleting_the_file_resets_it_and_damage_lets_nobody_in(owner, tmp_path, content, needs):
    owner.set_password()
    (tmp_path / "password").unlink() if content is None else (tmp_path / "password").write_text(content)
    assert json.loads(owner.request("GET", "/api/state").body)["needs"] == needs


def test_a_ticket_opens_downloads_and_tiles_and_nothing_else(owner):
    owner.set_password()
    ticket, stranger = owner.get("state")["ticket"], Owner(owner.url)
    paths = {"/tiles/1/1/1": 204, "/results.zip": 404, "/api/state": 401, "/api/profile": 401}
    assert {path: stranger.request("GET", f"{path}?ticket={ticket}").status for path in paths} == paths
    stranger.session = ticket
    assert stranger.request("GET", "/api/state").status == 401


@pytest.mark.parametrize(
    "headers", [{"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": "other.example"}], ids=str
)
def test_another_site_cannot_be_the_first_visitor(owner, tmp_path, headers):
    assert owner.post("password", {"password": "mine now, I think"}, headers)[0] == 403
    assert not (tmp_path / "password").exists()


def framers(client, path):
    policy = client.request("GET", path, headers={"Host": "blueos.local"}).getheader("Content-Security-Policy")
    return re.search("frame-ancestors ([^;]*)", policy)[1]


def test_only_the_boats_own_host_may_frame_it_and_only_on_blueos(owner, tmp_path):
    assert framers(owner, "/") == "'self' http://blueos.local:* https://blueos.local:*"
    assert framers(owner, "/widget") == framers(owner, "/") + " file:"
    with page_of(tmp_path, is_local=False) as plain:
        assert framers(plain, "/") == framers(plain, "/widget") == "'none'"
        assert plain.request("GET", "/register_service").status == 404


def test_on_loopback_it_needs_no_password_but_its_own_name(tmp_path):
    with page_of(tmp_path) as owner:
        assert owner.get("state")["season"]["stage"] == "finding"
        assert owner.request("GET", "/api/state", headers={"Host": "other.example"}).status == 403
        assert "write a port" in owner.refusal("devices", place="/etc/passwd")
