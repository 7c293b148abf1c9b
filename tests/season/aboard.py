"""A folder with a profile in it, and its page in this process."""

import json
import socket
import sqlite3
import threading
import time
from contextlib import closing, contextmanager

from agent.season.finder import Places
from agent.season.season import Season
from agent.season.web.app import make_app
from agent.web.server import Server
from tests.season.boat import until
from tests.web.client import Client

FIRST = "001-first"
PROFILE = """\
# My boat. Do not lose this line.
[survey]
folder = "surveys/001-first"
name = "First"

[link]
address = "{link}"  # through the router

[budget]
minutes = 30  # lunch is at one

[vehicle]
# Any faster and the sonar cavitates.
speed_mps = 1.2

[[sensors]]
type = "ping"
name = "sonar"
port = "{port}"
draft_m = 0.1  # measured in May
"""


def write_profile(folder, link=None, port=None):
    """By default its devices are not plugged in."""
    folder.mkdir(exist_ok=True)
    (folder / "profile.toml").write_text(PROFILE.format(link=link or folder / "fc", port=port or folder / "sonar"))
    return folder


def basemap(path, tile):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO tiles VALUES (1, 1, 1, ?)", [tile])
    return path.read_bytes()


class Owner(Client):
    session = None

    def request(self, method, path, body=None, headers=None):
        known = {"Authorization": f"Bearer {self.session}"} if self.session else {}
        return super().request(method, path, body, known | (headers or {}))

    def do(self, path, **body):
        status, answer = self.post(path, body)
        assert status == 200, answer
        return answer

    def refusal(self, path, **body):
        status, answer = self.post(path, json.dumps(body))
        assert 400 <= status < 500, answer
        return answer["error"]

    def wait_for(self, phase):
        until(lambda: (self.get("state").get("status") or {}).get("phase") == phase, f"for {phase}")

    def check(self):
        self.do("check")
        until(lambda: self.get("state")["season"]["check"]["findings"], "for the check")
        return self.get("state")["season"]["check"]

    def is_up(self):
        with socket.socket() as probe:
            return probe.connect_ex(self.address) == 0

    def set_password(self, password="a good password"):
        self.session = self.do("password", password=password)["session"]


@contextmanager
def page_of(folder, *, is_local=True, on_blueos=False, runs=False):
    """Unless it `runs`, the loop only takes calls and reads the profile, and no daemon starts."""
    season, server, ending = Season(folder, Places()), Server("127.0.0.1", 0), threading.Event()
    if not runs:
        season.host._keep_running = lambda now_s: None
    season.host.reread()

    def turn():
        while not ending.wait(0.01):
            season.host.step(time.monotonic())
        season.host.close()

    loop = threading.Thread(target=turn)
    loop.start()
    try:
        server.start(make_app(season, is_local=is_local, on_blueos=on_blueos))
        yield Owner(server.address, season)
    finally:
        server.close()
        ending.set()
        loop.join()
