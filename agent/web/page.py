"""The page's server, in a thread of its own."""

import asyncio
import os
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import psutil
from aiohttp import web

from agent.errors import InputError
from agent.profile.web import WebSettings
from agent.runtime.status import Console
from agent.web.access import is_loopback, read_token
from agent.web.routes import make_app

MAX_CONNECTIONS = 64


class Page:
    """Serves the survey in `folder`. With no console it only shows the survey and offers its results."""

    def __init__(self, settings: WebSettings, folder: Path, console: Console | None) -> None:
        self._settings, self._folder, self._console = settings, folder.absolute(), console
        self._stopping: Future[None] = Future()
        self._thread: threading.Thread | None = None

    def start(self) -> str:
        """Returns the address to open, with the token if one is needed."""
        settings = self._settings
        listener = _listen(settings.host, settings.port)
        try:
            host, port = listener.getsockname()[:2]
            guarded = settings.token_file is not None or not is_loopback(host)
            token = read_token(settings.token_file or self._folder / "page-token") if guarded else None
            app = make_app(settings, self._folder, self._console, token)
            started: Future[None] = Future()
            self._stopping = Future()
            self._thread = threading.Thread(target=self._run, args=(app, listener, started), name="page", daemon=True)
            self._thread.start()
            started.result()
        except BaseException:
            listener.close()
            raise
        return f"http://{_name_for_browsers(host)}:{port}/" + (f"?token={token}" if token else "")

    def stop(self) -> None:
        if self._thread is not None:
            self._stopping.set_result(None)
            self._thread.join(timeout=10)
            self._thread = None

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
