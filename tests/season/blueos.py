"""A stand-in for the parts of BlueOS that meet an extension: its helper, its Ping service and its proxy."""

import json
import re
import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.web.client import Client

_ANYONE = {f"Access-Control-Allow-{what}": "*" for what in ("Origin", "Methods", "Headers")}
_REQUIRED = "name", "description", "icon", "company", "version", "webpage", "api"


class BlueOS:
    """`/frame?ADDRESS` is any page with that address in a frame, as the sidebar opens an extension."""

    def __init__(self, sonar_port):
        self.sonars = [{"ping_type": "Ping1D", "driver_status": {"udp_port": sonar_port}}]
        self.prefix = self.extension_port = None
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.blueos = self
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def scan(self, port):
        """As the helper does, with no credentials. Returns the extension's entry."""
        client = Client(f"http://127.0.0.1:{port}/")
        assert client.request("GET", "/").status == 200
        entry = json.loads(client.request("GET", "/register_service").body)
        assert all(isinstance(entry[key], str) for key in _REQUIRED) and entry["works_in_relative_paths"]
        self.prefix, self.extension_port = f"/extensionv2/{re.sub('[^a-z0-9]', '', entry['name'].lower())}/", port
        return entry

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        blueos = self.server.blueos
        if self.path == "/v1.0/sensors":
            self._answer(200, {"Content-Type": "application/json"}, json.dumps(blueos.sonars).encode())
        elif self.path.startswith("/frame?"):
            frame = f'<iframe src="{self.path[7:]}" style="position:fixed;inset:0;width:100%;height:100%;border:0">'
            page = f'<meta name="viewport" content="width=device-width">{frame}</iframe>'
            self._answer(200, {"Content-Type": "text/html"}, page.encode())
        elif blueos.prefix and self.path.startswith(blueos.prefix):
            self._pass_on(self.path.removeprefix(blueos.prefix[:-1]), blueos.extension_port)
        else:
            self._answer(404, {}, b"")

    do_POST = do_GET

    def do_OPTIONS(self):
        self._answer(204, {}, b"")

    def _pass_on(self, path, port):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"Host": self.headers["Host"].rpartition(":")[0], "Connection": "close"}
        try:
            with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
                connection.request(self.command, path, body, headers)
                response = connection.getresponse()
                answer = response.status, dict(response.getheaders()), response.read()
        except OSError:
            answer = 502, {}, b""
        self._answer(*answer)

    def _answer(self, status, headers, body):
        self.send_response_only(status)
        headers.pop("Transfer-Encoding", None)
        for name, value in (headers | _ANYONE | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
