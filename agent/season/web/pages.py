"""The routes of each survey: the open one at the root, and any of them under /surveys/ID/."""

import asyncio
from pathlib import Path

from aiohttp import web

from agent.errors import InputError
from agent.profile.web import WebSettings
from agent.season.console import HostConsole
from agent.season.season import Season
from agent.survey.mapping import snapshot
from agent.web.basemap import Basemap
from agent.web.jobs import Job
from agent.web.routes import SurveyRoutes

_MOST_KEPT = 3
_DRAWING_S = 3600.0


class SurveyPages:
    def __init__(self, season: Season) -> None:
        self._season, self._console = season, HostConsole(season.host)
        self._pages: dict[Path, SurveyRoutes] = {}
        self._corrections, self._drawing = 0, Job()
        self._basemap: tuple[object, Basemap] = None, Basemap(WebSettings())

    @property
    def open_folder(self) -> Path | None:
        host = self._season.host
        profile = survey.profile if (survey := host.survey) else host.profile
        return profile.survey.folder if profile else None

    @property
    def settings(self) -> WebSettings:
        profile = self._season.host.profile
        return profile.web if profile else WebSettings()

    async def of(self, request: web.Request) -> SurveyRoutes:
        survey, open_folder = request.match_info.get("survey"), self.open_folder
        folder = open_folder if survey is None else await asyncio.to_thread(self._season.library.folder_of, survey)
        if folder is None:
            raise InputError("there is no survey yet: set the boat up first")
        if self._corrections != self._season.host.corrections:  # what they hold of the readings is out of date
            self._corrections = self._season.host.corrections
            self.drop(open_folder)
        if folder not in (open_folder, *self._pages) and not (folder / snapshot.FILE_NAME).exists():
            self._drawing.start("agent.web.last_map", folder, timeout_s=_DRAWING_S)
        self._pages[folder] = page = self._pages.pop(folder, None) or SurveyRoutes(WebSettings(), folder, None)
        page.console = self._console if folder == open_folder else None
        page.units, page.basemap = self.settings.units, self._current_basemap()
        for oldest in list(self._pages)[:-_MOST_KEPT]:
            if oldest != open_folder and not self._pages[oldest].is_busy:
                self.drop(oldest)
        return page

    def drop(self, folder: Path | None) -> None:
        if folder and (page := self._pages.pop(folder, None)):
            page.close()

    def close(self) -> None:
        for folder in list(self._pages):
            self.drop(folder)

    def _current_basemap(self) -> Basemap:
        if (settings := self.settings) != self._basemap[0]:
            try:
                self._basemap = settings, Basemap(settings)
            except InputError:  # the survey matters more than its backdrop
                self._basemap = settings, Basemap(settings.model_copy(update={"mbtiles": None}))
        return self._basemap[1]
