"""The JSON interface that `leadline start` adds: setting up, the check, the settings and the library."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from agent.errors import InputError
from agent.season import settings
from agent.season.season import Season
from agent.season.web import basemaps
from agent.season.web.bodies import number_in, object_in, text_in
from agent.season.web.pages import SurveyPages
from agent.web.bands import latlon_polygons
from agent.web.jobs import Job

_PLANNING_S, _COMPARING_S = 900.0, 3600.0

_Answering = Callable[[web.Request], Awaitable[Any]]


class SeasonRoutes:
    def __init__(self, season: Season, pages: SurveyPages) -> None:
        self._season, self._pages = season, pages
        self._jobs = {"plan": Job(), "comparison": Job()}
        self._uploading = asyncio.Lock()

    def table(self) -> list[web.RouteDef]:
        season = self._season
        reads: dict[str, _Answering] = {
            "settings": _plainly(self._settings),
            "profile": _plainly(lambda: {"text": season.file.text()}),
            "surveys": _plainly(season.library.listing),
            "parameters": _plainly(lambda: {name: old.value for name, old in season.old_values.read().items()}),
            "lap": self._lap,
            "{job:plan|comparison}": self._job,
        }
        orders: dict[str, _Answering] = {
            "settings": self._save_settings,
            "profile": self._save_profile,
            "devices": self._add_place,
            "devices/find": _plainly(season.find_again),
            "basemap": self._keep_basemap,
            "basemap/remove": self._drop_basemap,
            "check": _plainly(season.check),
            "check/accept": _plainly(season.accept_check),
            "parameters/{name}": self._set_parameter,
            "parameters/{name}/undo": self._undo_parameter,
            "lap/begin": _plainly(season.begin_lap),
            "lap/close": _plainly(self._close_lap),
            "lap/end": _plainly(season.end_lap),
            "plan": self._plan_ahead,
            "comparison": self._compare,
            "surveys": self._new_survey,
            "surveys/{id}/{deed:resume|repeat|rename|delete}": self._change_survey,
        }
        methods = (web.get, reads), (web.post, orders)
        return [route(f"/api/{path}", _as_json(answer)) for route, table in methods for path, answer in table.items()]

    def _settings(self) -> dict[str, Any]:
        profile = self._season.file.load()
        return {"settings": settings.describe(profile), "has_basemap": profile.web.mbtiles is not None}

    async def _save_settings(self, request: web.Request) -> None:
        await asyncio.to_thread(self._season.save_settings, await object_in(request))

    async def _save_profile(self, request: web.Request) -> None:
        await asyncio.to_thread(self._season.save_profile, await text_in(request, "text"))

    async def _add_place(self, request: web.Request) -> None:
        self._season.finder.add_place(await text_in(request, "place"))

    async def _keep_basemap(self, request: web.Request) -> None:
        if self._uploading.locked():
            raise InputError("another basemap is being uploaded")
        async with self._uploading:
            await basemaps.keep_basemap(self._season, request)

    async def _drop_basemap(self, request: web.Request) -> None:
        async with self._uploading:
            await basemaps.drop_basemap(self._season)

    async def _set_parameter(self, request: web.Request) -> None:
        shown = await number_in(request, "value")
        await asyncio.to_thread(self._season.set_parameter, request.match_info["name"], shown)

    async def _undo_parameter(self, request: web.Request) -> None:
        await asyncio.to_thread(self._season.undo_parameter, request.match_info["name"])

    async def _lap(self, request: web.Request) -> list[list[float]]:
        after = request.query.get("after", "0")
        if not (after.isdecimal() and len(after) < 9):
            raise InputError("after must be a count of points")
        return self._season.lap_points()[int(after) :]

    def _close_lap(self) -> dict[str, Any]:
        lap = self._season.close_lap()
        return {"outline": latlon_polygons(lap.polygon, decimals=9)[0], "note": "; ".join(lap.notes)}

    async def _job(self, request: web.Request) -> dict[str, Any]:
        return self._jobs[request.match_info["job"]].describe()

    async def _plan_ahead(self, request: web.Request) -> None:
        launch = await number_in(request, "lat", 90), await number_in(request, "lon", 180)
        autopilot = self._season.host.running().daemon.craft.autopilot
        arguments = self._season.file.path, *map(repr, launch), "copter" if autopilot and autopilot.flies else "boat"
        self._jobs["plan"].start("agent.season.plan_ahead", *arguments, timeout_s=_PLANNING_S)

    async def _compare(self, request: web.Request) -> None:
        newer, older = [await self._folder_of(await text_in(request, key)) for key in ("newer", "older")]
        if newer == older:
            raise InputError("choose two different surveys")
        self._jobs["comparison"].start("agent.season.comparing", newer, older, timeout_s=_COMPARING_S)

    async def _folder_of(self, survey: str) -> Path:
        return await asyncio.to_thread(self._season.library.folder_of, survey)

    async def _new_survey(self, request: web.Request) -> None:
        name = await text_in(request, "name")
        await asyncio.to_thread(self._season.switch, lambda library: library.new(name))

    async def _change_survey(self, request: web.Request) -> None:
        season, survey, deed = self._season, request.match_info["id"], request.match_info["deed"]
        folder = await self._folder_of(survey)
        if deed == "resume":
            await asyncio.to_thread(season.switch, lambda library: library.resume(survey))
            return
        name = await text_in(request, "name")
        if deed == "repeat":
            await asyncio.to_thread(season.switch, lambda library: library.repeat(survey, name))
        elif deed == "rename":
            await asyncio.to_thread(season.rename, survey, name)
        else:
            await asyncio.to_thread(season.delete, survey, name)
            self._pages.drop(folder)


def _plainly(work: Callable[[], Any]) -> _Answering:
    """For what needs nothing from the request."""
    return lambda request: asyncio.to_thread(work)


def _as_json(answer: _Answering) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def handle(request: web.Request) -> web.Response:
        body = await answer(request)
        return web.json_response({} if body is None else body)

    return handle
