"""The whole page of `leadline start`."""

import asyncio
import re
from collections.abc import AsyncIterator
from typing import Any

from aiohttp import web

from agent.season import blueos
from agent.season.season import Season
from agent.season.web.gate import Gate
from agent.season.web.pages import SurveyPages
from agent.season.web.password import Password
from agent.season.web.routes import SeasonRoutes
from agent.web import uploads
from agent.web.access import host_of, safety_headers
from agent.web.routes import asset, explain_errors, survey_routes

_FOR_COCKPIT = "/register_service", "/cockpit.json", "/static/icon.svg"


def make_app(season: Season, *, is_local: bool, on_blueos: bool) -> web.Application:
    gate, pages = Gate(Password(season.folder), is_local=is_local), SurveyPages(season)

    async def state(request: web.Request) -> web.Response:
        more: dict[str, Any] = {"ticket": gate.ticket}
        if "survey" in request.match_info:
            more["is_from_library"] = True
        else:
            folder = pages.open_folder
            more["season"] = await asyncio.to_thread(season.describe) | {"survey": folder and folder.name}
            if folder is None:
                return web.json_response(more)
        return await (await pages.of(request)).state(request, more)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        headers = safety_headers(pages.settings.tile_url is not None, _framers(request) if on_blueos else "'none'")
        if on_blueos and request.path in _FOR_COCKPIT:
            headers["Cross-Origin-Resource-Policy"] = "cross-origin"
        for name, value in headers.items():
            response.headers.setdefault(name, value)

    async def lifetime(app: web.Application) -> AsyncIterator[None]:
        yield
        pages.close()

    app = web.Application(middlewares=[gate.check, explain_errors], client_max_size=uploads.MAX_SETUP_BYTES)
    app.on_response_prepare.append(add_headers)
    app.cleanup_ctx.append(lifetime)
    app.add_routes([web.post("/api/login", gate.log_in), web.post("/api/password", gate.set_password)])
    app.add_routes(SeasonRoutes(season, pages).table())
    for prefix in ("", "/surveys/{survey}"):
        app.add_routes(survey_routes(pages.of, state, prefix))
    app.add_routes([web.get("/widget", asset)])
    if on_blueos:
        app.add_routes([web.get("/register_service", _register), web.get("/cockpit.json", _cockpit)])
    return app


def _framers(request: web.Request) -> str:
    """BlueOS and its Cockpit are on the boat's own host. Cockpit on a desktop is a file, and gets only the map."""
    host = host_of(request)
    own = f" http://{host}:* https://{host}:*" if re.fullmatch(r"[a-z0-9.-]+", host) else ""
    return f"'self'{own}" + " file:" * (request.path == "/widget")


async def _register(request: web.Request) -> web.Response:
    return web.json_response(blueos.service_entry())


async def _cockpit(request: web.Request) -> web.Response:
    return web.json_response(blueos.cockpit_widgets())
