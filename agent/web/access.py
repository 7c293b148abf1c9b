"""Who may see the page and command the vehicle."""

import hashlib
import hmac
import ipaddress
import os
import re
import secrets
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from agent.errors import InputError

OWN_PAGE_HEADER = "X-Leadline"
_TOKEN_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is mistaken for another when typed on a phone
_COOKIE_LIFE_S = 30 * 86400
_ASK_FOR_TOKEN = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>Leadline</title>
<h1>Leadline</h1><p>This page needs its token. Leadline prints it at the end of the page's address when it starts.</p>
<form><label>Token <input name="token" autocapitalize="none" autocomplete="off" required></label>
<button>Open</button></form></html>"""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def read_token(path: Path) -> str:
    """The token in a file, which is made if it is absent or was left empty by a power cut."""
    try:
        token = path.read_text("utf-8-sig", errors="replace").strip() if path.exists() else ""
        if not token:
            token = "".join(secrets.choice(_TOKEN_LETTERS) for _ in range(16))
            path.parent.mkdir(parents=True, exist_ok=True)
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                file.write(token + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot keep the page's token here ({error.strerror}): name another file") from error
    if not re.fullmatch(r"[A-Za-z0-9._~-]{12,200}", token):
        raise InputError(
            f"{path}: a token is 12 to 200 letters, digits or dashes: fix it, or delete the file to get a new one"
        )
    return token


def gate(token: str | None) -> Middleware:
    # Cookies are shared among a host's ports, so each token has its own.
    cookie = "leadline-" + hashlib.sha256((token or "").encode()).hexdigest()[:6]

    def is_token(offered: str) -> bool:
        return token is not None and hmac.compare_digest(offered.strip().encode(errors="replace"), token.encode())

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        in_address = is_token(request.query.get("token", ""))
        if token is None:
            # Another site can point its own name at 127.0.0.1, and would then count as the same origin.
            if not is_loopback(host_of(request)):
                return refusal(403, "open this page as localhost or 127.0.0.1, or give it a token_file")
        elif not (
            in_address
            or is_token(request.cookies.get(cookie, ""))
            or is_token(request.headers.get("Authorization", "").removeprefix("Bearer "))
        ):
            if request.path == "/":
                return web.Response(status=401, text=_ASK_FOR_TOKEN, content_type="text/html")
            return refusal(401, "the token is missing or has changed: open the address that Leadline printed")
        if (refused := foreign_order(request)) is not None:
            return refused
        response = await handler(request)
        if token is not None and in_address:
            response.set_cookie(cookie, token, max_age=_COOKIE_LIFE_S, httponly=True, samesite="Lax")
        return response

    return check


def host_of(request: web.Request) -> str:
    return _host_of(f"//{request.host}")


def foreign_order(request: web.Request) -> web.Response | None:
    """The refusal of a request that would change something, and comes from another site's page."""
    if request.method in ("GET", "HEAD") or _from_own_page(request):
        return None
    return refusal(403, f"only Leadline's own page may do this; a script sends the header {OWN_PAGE_HEADER}")


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _from_own_page(request: web.Request) -> bool:
    """A browser lets another origin add a header only if the server allows it. BlueOS's proxy does, hence the rest."""
    origin = request.headers.get("Origin")
    same_host = origin is None or _host_of(origin) == host_of(request)
    same_origin = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
    return OWN_PAGE_HEADER in request.headers and same_host and same_origin


def refusal(status: int, message: str) -> web.Response:
    return web.json_response({"error": message}, status=status)


def safety_headers(foreign_tiles: bool, framers: str = "'none'") -> dict[str, str]:
    images = "'self' data:" + (" http: https:" if foreign_tiles else "")
    return {
        "Content-Security-Policy": (
            f"default-src 'self'; img-src {images}; frame-ancestors {framers}; base-uri 'none'; form-action 'self'"
        ),
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "strict-origin",  # the token is in the address, and must not reach a tile server
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-cache",
    }
