"""Who may use the page of `leadline start`.

A session is a header and never a cookie: a browser would hand a cookie to every other service on the boat's computer,
and keep it from a widget in Cockpit.
"""

import asyncio
import hmac
import ipaddress
import re
import secrets

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.season.web.bodies import text_in
from agent.season.web.password import Password
from agent.web.access import foreign_order, host_of, is_loopback, refusal

_OPEN = re.compile(r"(/surveys/[^/]+)?/(static/[^/]+)?|/(widget|register_service|cockpit\.json|api/login|api/password)")
_TICKETED = re.compile(r"(/surveys/[^/]+)?/(results\.zip|results/[^/]+|tiles/[\d/]+)")
_LOCAL_NAME = re.compile(r"[^.]+|.+\.(local|lan|home|internal|home\.arpa)")
_AFTER_A_WRONG_ONE_S = 1.0


class Gate:
    def __init__(self, password: Password, *, is_local: bool) -> None:
        """A page that `is_local` can be reached only from its own computer, and needs no password until one is set."""
        self._password, self._is_local = password, is_local
        self._run = secrets.token_hex(8)
        self._trying = asyncio.Lock()

    @property
    def ticket(self) -> str | None:
        return self._password.ticket(self._run)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        is_set = self._password.is_set
        if self._is_local and not is_set:
            # Another site can point its own name at 127.0.0.1, and would then count as the same origin.
            if not is_loopback(host_of(request)):
                return refusal(403, "open this page as localhost or 127.0.0.1")
        elif not (_OPEN.fullmatch(request.rel_url.raw_path) or self._lets_in(request)):
            needs = "password" if is_set else "new_password"
            return web.json_response({"error": "this needs the page's password", "needs": needs}, status=401)
        refused = foreign_order(request)
        return await handler(request) if refused is None else refused

    def _lets_in(self, request: web.Request) -> bool:
        if request.method in ("GET", "HEAD") and _TICKETED.fullmatch(request.rel_url.raw_path):
            offered, ticket = request.query.get("ticket", "").encode(errors="replace"), self.ticket
            if ticket and hmac.compare_digest(offered, ticket.encode()):
                return True
        return self._password.knows(request.headers.get("Authorization", "").removeprefix("Bearer "))

    async def log_in(self, request: web.Request) -> web.Response:
        password = await text_in(request, "password")
        async with self._trying:  # one guess at a time, from all comers
            if session := await asyncio.to_thread(self._password.open_session, password):
                return web.json_response({"session": session})
            await asyncio.sleep(_AFTER_A_WRONG_ONE_S)
        return refusal(403, "that password is wrong")

    async def set_password(self, request: web.Request) -> web.Response:
        password, old = await text_in(request, "password"), None
        if self._password.is_set:
            if not self._lets_in(request):
                return refusal(403, "a password is set already: reload the page, and give it")
            old = await text_in(request, "old")
        elif not _is_on_the_boats_network(host_of(request)):
            return refusal(403, "to set the first password, open this page by the boat's IP address or its .local name")
        async with self._trying:
            session = await asyncio.to_thread(self._password.set, password, old=old)
        return web.json_response({"session": session})


def _is_on_the_boats_network(host: str) -> bool:
    """A public name may be another site's, pointed at the boat to make itself the first visitor."""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return _LOCAL_NAME.fullmatch(host) is not None
    return True
