"""The page's server, in a thread of its own."""

import asyncio
import os
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress

import psutil
from aiohttp import web

from agent.errors import InputError
from agent.web.access import is_loopback

MAX_CONNECTIONS = 64


class Server:
    """It has its port from the first, and answers once it is started."""

    def __init__(self, host: str, port: int) -> None:
        self._listener = _listen(host, port)
        self.host, port = self._listener.getsockname()[:2]
        self.address = f"http://{_name_for_browsers(self.host)}:{port}/"
        self._stopping: Future[None] = Future()
        self._thread: threading.Thread | None = None

    def start(self, app: web.Application) -> None:
        started: Future[None] = Future()
        thread = threading.Thread(target=self._run, args=(app, self._listener, started), name="page", daemon=True)
        thread.start()
        started.result()
        self._thread = thread

    def close(self) -> None:
        if self._thread is None:
            self._listener.close()
        else:
            self._stopping.set_result(None)
            self._thread.join(timeout=10)

    def _run(self, app: web.Application, listener: socket.socket, started: Future[None]) -> None:
        try:
            asyncio.run(self._serve(app, listener, started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(self, app: web.Application, listener: socket.socket, started: Future[None]) -> None:
        runner = web.AppRunner(app, access_log=None, keepalive_timeout=30, shutdown_timeout=0.5)
        await runner.setup()
        handlers = runner.server
        assert handlers is not None

        def accept() -> asyncio.Protocol:
            # Dead connections must not use up the file descriptors that the survey needs: the oldest goes.
            for oldest in handlers.connections[: -MAX_CONNECTIONS + 1]:
                if oldest.transport is not None:
                    _hang_up(oldest.transport)
            return handlers()

        server = await asyncio.get_running_loop().create_server(accept, sock=listener, backlog=32)
        started.set_result(None)
        try:
            await asyncio.wrap_future(self._stopping)
        finally:
            server.close()
            await runner.cleanup()


def _hang_up(transport: asyncio.Transport) -> None:
    """An abort during a download leaves its descriptor in the selector, which fails the next client to get it."""
    with suppress(OSError):
        transport.get_extra_info("socket").shutdown(socket.SHUT_RDWR)


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        why = os.strerror(number).lower() if number > 0 else "no such address"
        raise InputError(
            f"the page cannot listen on {host}, port {port} ({why}): choose another host or port"
        ) from error


def _name_for_browsers(host: str) -> str:
    """No phone can open 0.0.0.0: name one of this computer's own addresses, the wireless one for choice."""
    if host not in ("0.0.0.0", "::"):
        return f"[{host}]" if ":" in host else host
    family = socket.AF_INET if host == "0.0.0.0" else socket.AF_INET6
    own = [
        (not card.startswith("wl"), card.startswith(("docker", "br-", "veth")), entry.address)
        for card, entries in psutil.net_if_addrs().items()
        for entry in entries
        if entry.family == family and "%" not in entry.address and not is_loopback(entry.address)
    ]
    return _name_for_browsers(min(own)[-1]) if own else "localhost"
