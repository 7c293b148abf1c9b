"""The page of one survey."""

from pathlib import Path

from agent.profile.web import WebSettings
from agent.runtime.status import Console
from agent.web.access import is_loopback, read_token
from agent.web.routes import make_app
from agent.web.server import MAX_CONNECTIONS, Server

__all__ = ["MAX_CONNECTIONS", "Page"]


class Page:
    """Serves the survey in `folder`. With no console it only shows the survey and offers its results."""

    def __init__(self, settings: WebSettings, folder: Path, console: Console | None) -> None:
        self._settings, self._folder, self._console = settings, folder.absolute(), console
        self._server: Server | None = None

    def start(self) -> str:
        """Returns the address to open, with the token if one is needed."""
        settings = self._settings
        self._server = server = Server(settings.host, settings.port)
        try:
            guarded = settings.token_file is not None or not is_loopback(server.host)
            token = read_token(settings.token_file or self._folder / "page-token") if guarded else None
            server.start(make_app(settings, self._folder, self._console, token))
        except BaseException:
            self.stop()
            raise
        return server.address + (f"?token={token}" if token else "")

    def stop(self) -> None:
        if self._server is not None:
            self._server.close()
            self._server = None
