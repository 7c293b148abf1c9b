"""The page's files and its JSON interface."""

import asyncio
import json
import sqlite3
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.errors import InputError, suggest
from agent.profile.web import WebSettings
from agent.runtime.status import Console, FleetConsole, Order, Phase, ShallowsConsole
from agent.web import uploads
from agent.web.access import gate, refusal, safety_headers
from agent.web.basemap import Basemap
from agent.web.feed import Feed
from agent.web.results import Results
from agent.web.tiles import image_type

ANSWER_TIMEOUT_S = 15
_STATIC = Path(__file__).with_name("static")
_LEAFLET = Path(str(files("xstatic.pkg.leaflet"))) / "data"
_ASSETS = {path.name: path for path in (*_STATIC.iterdir(), _LEAFLET / "leaflet.js", _LEAFLET / "leaflet.css")}


def make_app(settings: WebSettings, folder: Path, console: Console | None, token: str | None) -> web.Application:
    routes, headers = SurveyRoutes(settings, folder, console), safety_headers(settings.tile_url is not None)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        for name, value in headers.items():
            response.headers.setdefault(name, value)

    async def lifetime(app: web.Application) -> AsyncIterator[None]:
        yield
        routes.close()

    async def the_one(request: web.Request) -> SurveyRoutes:
        return routes

    app = web.Application(middlewares=[gate(token), explain_errors], client_max_size=uploads.MAX_SETUP_BYTES)
    app.on_response_prepare.append(add_headers)
    app.cleanup_ctx.append(lifetime)
    app.add_routes(survey_routes(the_one, routes.state))
    return app


def survey_routes(
    survey_of: Callable[[web.Request], Awaitable["SurveyRoutes"]], state: Handler, prefix: str = ""
) -> list[web.RouteDef]:
    def on(method: Callable[[SurveyRoutes, web.Request], Awaitable[web.StreamResponse]]) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            return await method(await survey_of(request), request)

        return handle

    return [
        web.get(f"{prefix}/", asset),
        web.get(prefix + "/static/{name}", asset),
        web.get(prefix + r"/tiles/{zoom:\d{1,2}}/{x:\d{1,10}}/{y:\d{1,10}}", on(SurveyRoutes.tile)),
        web.get(prefix + "/results.zip", on(SurveyRoutes.archive)),
        web.get(prefix + "/results/{name}", on(SurveyRoutes.result)),
        web.get(prefix + "/api/state", state),
        web.get(prefix + "/api/{part:shapes|plans|track|flagged|layer|spot}", on(SurveyRoutes.part)),
        web.post(prefix + "/api/orders/{order}", on(SurveyRoutes.order)),
        web.post(prefix + "/api/setup", on(SurveyRoutes.setup)),
        web.post(prefix + "/api/shallows/clear", on(SurveyRoutes.clear_shallows)),
        web.post(prefix + "/api/read/{kind:area|zones}", on(SurveyRoutes.upload)),
        web.post(prefix + "/api/prior", on(SurveyRoutes.keep_prior)),
        web.post(prefix + "/api/prior/remove", on(SurveyRoutes.remove_prior)),
        web.post(prefix + "/api/export", on(SurveyRoutes.export)),
    ]


async def asset(request: web.Request) -> web.StreamResponse:
    path = _ASSETS.get(request.match_info.get("name", "index.html"))
    return web.FileResponse(path) if path else refusal(404, "there is no such file")


class _Busy(InputError):
    pass


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPRequestEntityTooLarge:
        return refusal(413, "these shapes have too many corners for the page: simplify them")
    except _Busy as error:
        return refusal(429, str(error))
    except InputError as error:
        return refusal(413 if isinstance(error, uploads.TooLarge) else 400, str(error))
    except (OSError, sqlite3.Error) as error:
        return refusal(503, f"Leadline cannot use its files: {error}")


class SurveyRoutes:
    def __init__(self, settings: WebSettings, folder: Path, console: Console | None) -> None:
        self.console, self.units, self.basemap = console, settings.units, Basemap(settings)
        self._folder, self._feed, self._results = folder, Feed(folder), Results(folder)
        # The feed has its own thread, so that an order never queues behind a map.
        self._reader = ThreadPoolExecutor(1, "page-feed")
        self._uploading = asyncio.Lock()

    @property
    def is_busy(self) -> bool:
        return self._results.is_busy or self._uploading.locked()

    def close(self) -> None:
        self._results.abandon()
        self._reader.submit(self._feed.close)
        self._reader.shutdown(wait=False)

    async def _answer(self, read: Callable[[], Any]) -> web.Response:
        text = await asyncio.get_running_loop().run_in_executor(self._reader, lambda: _to_json(read()))
        response = web.json_response(text=text)
        response.enable_compression()
        return response

    async def tile(self, request: web.Request) -> web.Response:
        place = (int(request.match_info[name]) for name in ("zoom", "x", "y"))
        tile = await asyncio.to_thread(tiles.tile, *place) if (tiles := self.basemap.tiles) else None
        if not tile:
            return web.Response(status=204)
        return web.Response(
            body=tile, content_type=image_type(tile), headers={"Cache-Control": "private, max-age=3600"}
        )

    async def state(self, request: web.Request, more: dict[str, Any] | None = None) -> web.Response:
        status = self.console.status() if self.console else None
        quantity, vehicle = (request.query.get(name, "") for name in ("quantity", "vehicle"))
        results = self._results.describe(moored=status is not None and status.phase == Phase.FINISHED)
        rest: dict[str, Any] = {
            "results": results,
            "basemap": self.basemap.describe(),
            "upload_mib": uploads.MAX_UPLOAD_MIB,
        }
        rest |= {"units": self.units} | (more or {})
        return await self._answer(lambda: self._feed.state(status, quantity, vehicle) | rest)

    async def part(self, request: web.Request) -> web.Response:
        feed, query, console = self._feed, request.query, self.console
        quantity = query.get("quantity", "")
        height_m = _number(request, "height_m") if query.get("height_m") else None
        parts: dict[str, Callable[[], Any]] = {
            "shapes": feed.shapes,
            "plans": lambda: [vehicle.plan_latlon for vehicle in console.status().vehicles] if console else [],
            "track": feed.track,
            "flagged": lambda: feed.flagged(quantity),
            "layer": lambda: feed.layer(
                quantity, query.get("uncertainty") == "true", query.get("units") == "ft", height_m
            ),
            "spot": lambda: feed.spot(quantity, _number(request, "lat"), _number(request, "lon"), height_m),
        }
        return await self._answer(parts[request.match_info["part"]])

    def _live_console(self) -> Console:
        if self.console is None:
            raise InputError("this survey is not running, so it takes no orders")
        return self.console

    async def order(self, request: web.Request) -> web.Response:
        name = request.match_info["order"]
        if name not in list(Order):
            raise InputError(f"there is no such order; {suggest(name, Order)}")
        console, vehicle = self._live_console(), request.query.get("vehicle")
        if vehicle is None:
            await _taken(console.order(Order(name)))
        elif vehicle and isinstance(console, FleetConsole):
            await _taken(console.order_one(vehicle, Order(name)))
        else:
            raise InputError("?vehicle= takes a vehicle's name, and only at the base of a fleet")
        return web.json_response({})

    async def setup(self, request: web.Request) -> web.Response:
        console = self._live_console()
        outline, keep_out, budget_m = uploads.read_setup(await request.read())
        if budget_m is not None:
            await _taken(console.set_budget(budget_m))
        await _taken(console.set_area(outline, keep_out))
        return web.json_response({})

    async def clear_shallows(self, request: web.Request) -> web.Response:
        console, lat, lon = self._live_console(), _number(request, "lat"), _number(request, "lon")
        if not isinstance(console, ShallowsConsole) or not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError("There are no shallows at that place.")
        await _taken(console.clear_shallows(lat, lon))
        return web.json_response({})

    @asynccontextmanager
    async def _one_upload(self) -> AsyncIterator[None]:
        self._live_console()
        if self._uploading.locked():
            raise _Busy("another file is being read: try again in a moment")
        async with self._uploading:
            yield

    async def upload(self, request: web.Request) -> web.Response:
        async with self._one_upload():
            return web.json_response(body=await uploads.read_upload(request, request.match_info["kind"]))

    async def keep_prior(self, request: web.Request) -> web.Response:
        async with self._one_upload():
            quantity = await asyncio.get_running_loop().run_in_executor(self._reader, self._feed.steered_quantity)
            await uploads.keep_chart(request, self._folder, quantity)
        return web.json_response({})

    async def remove_prior(self, request: web.Request) -> web.Response:
        self._live_console()
        uploads.drop_chart(self._folder)
        return web.json_response({})

    async def export(self, request: web.Request) -> web.Response:
        is_fixed = await asyncio.get_running_loop().run_in_executor(self._reader, self._feed.has_own_units)
        self._results.export(*() if is_fixed else ("--units", self.units))
        return web.json_response({})

    async def result(self, request: web.Request) -> web.StreamResponse:
        name, title = request.match_info["name"], await self._results.title()
        return _download(self._results.files().get(name), f"{title}-{name}")

    async def archive(self, request: web.Request) -> web.StreamResponse:
        return _download(await self._results.archive(), f"{await self._results.title()}.zip")


async def _taken(answer: Future[None]) -> None:
    try:
        # Shielded: the survey owns the future, and must find it open when it does answer.
        await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(answer)), ANSWER_TIMEOUT_S)
    except TimeoutError:
        raise InputError("the survey has not answered yet, and may still do it: watch the state") from None


def _download(path: Path | None, name: str) -> web.StreamResponse:
    if path is None:
        return refusal(404, "there is no such result yet: prepare the results first")
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return web.FileResponse(path, headers={"Content-Disposition": disposition, "Content-Security-Policy": "sandbox"})


def _number(request: web.Request, name: str) -> float:
    try:
        return float(request.query.get(name, ""))
    except ValueError:
        raise InputError(f"{name} must be a number") from None


def _to_json(value: Any) -> str:
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    except ValueError:  # JSON has no NaN, and one bad figure must not blank the page
        return _to_json(json.loads(json.dumps(value), parse_constant=lambda _: None))
