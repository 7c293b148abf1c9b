"""Plain HTTP to a page that a test has started."""

import json
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

OWN = {"X-Leadline": "1"}


class Client:
    def __init__(self, url, page=None):
        self.url, self.page = url, page
        self.address = urlsplit(url).hostname, urlsplit(url).port

    def request(self, method, path, body=None, headers=None):
        with closing(HTTPConnection(*self.address, timeout=120)) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            response.body = response.read()
        return response

    def get(self, path):
        response = self.request("GET", f"/api/{path}")
        assert response.status == 200, response.body
        return json.loads(response.body)

    def post(self, path, body=None, headers=None):
        body = json.dumps(body) if isinstance(body, dict) else body
        response = self.request("POST", f"/api/{path}", body, OWN | (headers or {}))
        return response.status, json.loads(response.body)

    def upload(self, kind, files):
        head = '--cut\r\nContent-Disposition: form-data; name="file"; filename="{}"\r\n\r\n'
        body = b"".join(head.format(name).encode() + data + b"\r\n" for name, data in files.items()) + b"--cut--\r\n"
        return self.post(f"read/{kind}", body, {"Content-Type": "multipart/form-data; boundary=cut"})
