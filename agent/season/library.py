"""The surveys in the folder. The profile names the one that is open, and each of the others keeps its own settings."""

import json
import re
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import shapely

from agent.errors import InputError
from agent.files.areas.shapes import area_m2
from agent.files.atomic import file_stem, write_text
from agent.profile.sensors import WaterLevelSettings
from agent.season.profile_file import ProfileFile
from agent.season.settings import settings_of
from agent.survey.record.store import FILE_NAME, Store
from agent.survey.record.title import survey_date, survey_name

SURVEYS = "surveys"
_SETTINGS_FILE = "settings.json"
_DELETED = ".deleted-"
_LONGEST_NAME = 80
_OF_THE_BOAT = "arm", "battery"
_OF_THE_WATER = "area.file", "area.fence", "area.keep_out", "area.home", "area.shoreline", "survey.prior"
_OF_THE_JOB = "results.client", "results.crs", "results.contour_interval_m"
_LEVEL = [f"water_level.{key}" for key in WaterLevelSettings.model_fields]
_SURFACE = "results.datum", "results.surface_elevation_m"
_OF_THE_DAY = "survey.earlier", "water_level.source", "water_level.readings", "water_level.file", *_SURFACE
_SITE = "area", "crs", "keep_out", "drawn_zones"


class Library:
    """Whatever opens another survey needs the daemon stopped."""

    def __init__(self, folder: Path, profile: ProfileFile) -> None:
        self._folder, self._profile = folder, profile

    def folders(self) -> dict[str, Path]:
        """By id, which is the folder's name. A profile from `leadline init` keeps its survey beside it."""
        found = (
            path.parent for place in ("", f"{SURVEYS}/") for path in self._folder.glob(f"{place}[!.]*/{FILE_NAME}")
        )
        return {folder.name: folder for folder in found}

    def folder_of(self, survey: str) -> Path:
        if (folder := self.folders().get(survey)) is None:
            raise InputError("there is no such survey; it may have been deleted")
        return folder

    def listing(self) -> dict[str, Any]:
        """The open survey first, and then the newest."""
        current = self._current()
        surveys = [_entry(folder) | {"is_open": folder == current} for folder in self.folders().values()]
        surveys.sort(key=lambda each: (each["is_open"], each.get("date") or "9", each["id"]), reverse=True)
        return {"surveys": surveys, "free_bytes": shutil.disk_usage(self._folder).free}

    def new(self, name: str) -> None:
        """On other water, with the open survey's settings."""
        folder = self._make(name, {})
        self._switch(folder, self._afresh(self._settings_now()) | dict.fromkeys((*_OF_THE_WATER, *_OF_THE_JOB)))

    def resume(self, survey: str) -> None:
        if (folder := self.folder_of(survey)) != self._current():
            self._switch(folder, self._settings_of(folder))

    def repeat(self, survey: str, name: str) -> None:
        """The same water and settings, with the earlier survey as the old chart."""
        earlier = self.folder_of(survey)
        with Store(earlier) as store:
            site = {key: value for key in _SITE if (value := store.meta(key)) is not None}
            prior = {"survey.prior": self._place(earlier)} if store.meta("begun") else {}
        if "area" not in site:
            raise InputError("that survey has no area to repeat")
        settings = self._afresh(self._settings_of(earlier)) | prior
        self._switch(self._make(name, site), settings)

    def rename(self, survey: str, name: str) -> None:
        folder, name = self.folder_of(survey), _checked(name)
        if folder == self._current():
            self._profile.change({"survey.name": name})
        with Store(folder) as store:
            store.write(meta={"name": name})

    def delete(self, survey: str, name: str) -> None:
        folder = self.folder_of(survey)
        if _entry(folder)["name"] != name:
            raise InputError("that is not this survey's name, so nothing was deleted")
        if folder == self._current():
            raise InputError("this survey is open: start or resume another first")
        used = self._profile.load().survey
        if folder in (used.prior, *used.earlier):
            raise InputError("the open survey builds on this one: start or resume another first")
        # Moved aside first, so that a power cut leaves no half of a survey in the list.
        folder.rename(self._folder / f"{_DELETED}{uuid4().hex}")
        self.sweep()

    def sweep(self) -> None:
        for folder in self._folder.glob(f"{_DELETED}*"):
            if folder.is_symlink():
                folder.unlink()
            else:
                shutil.rmtree(folder, ignore_errors=True)

    def next_place(self, name: str) -> str:
        """For a new survey, as the profile names it."""
        numbers = [re.match(r"\d{3,6}(?=-)", each.name) for each in (self._folder / SURVEYS).glob("*")]
        number = max((int(each[0]) for each in numbers if each), default=0) + 1
        return f"{SURVEYS}/{number:03}-{file_stem(name).lower().replace('_', '-')[:40]}"

    def _make(self, name: str, site: dict[str, Any]) -> Path:
        name = _checked(name)
        folder = self._folder / self.next_place(name)
        folder.mkdir(parents=True)
        with Store(folder, create=True) as store:
            store.write(meta=site | {"name": name})
        return folder

    def _current(self) -> Path | None:
        with suppress(InputError):
            return self._profile.load().survey.folder
        return None

    def _place(self, folder: Path) -> str:
        return folder.relative_to(self._folder).as_posix()

    def _places(self) -> dict[str, str]:
        """The keys that belong to a survey, by the names under which it keeps them. A sounder may change its place."""
        settings = settings_of(self._profile.load())
        places = {each.place: each.place for key, each in settings.items() if key not in (*_OF_THE_BOAT, "draft")}
        places |= {place: place for place in (*_OF_THE_WATER, *_OF_THE_DAY, *_LEVEL, "budget.distance_m")}
        return places | ({"draft_m": settings["draft"].place} if "draft" in settings else {})

    def _settings_now(self) -> dict[str, Any]:
        return {name: self._profile.value_at(place) for name, place in self._places().items()}

    def _afresh(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Without the water levels of another day."""
        source = settings.get("water_level.source")
        return settings | dict.fromkeys(_OF_THE_DAY) | {"water_level.source": source if source == "rtk" else None}

    def _settings_of(self, folder: Path) -> dict[str, Any]:
        if folder == self._current():
            return self._settings_now()
        try:
            settings = dict(json.loads((folder / _SETTINGS_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            settings = self._settings_in_store(folder)
        if (prior := settings.get("survey.prior")) and not (self._folder / prior).exists():
            settings["survey.prior"] = None
        earlier = [each for each in settings.get("survey.earlier") or () if (self._folder / each).exists()]
        return settings | {"survey.earlier": earlier or None}

    def _settings_in_store(self, folder: Path) -> dict[str, Any]:
        """For a survey that `leadline run` made. Its outline is in the store, so that file is not needed."""
        with Store(folder) as store:
            tables = store.meta("profile") or {}
        settings: dict[str, Any] = dict.fromkeys((*_OF_THE_WATER, *_OF_THE_DAY))
        for place in self._places().keys() - {"area.file", "area.fence", "draft_m"}:
            with suppress(KeyError, TypeError):
                value = tables
                for key in place.split("."):
                    value = value[key]
                settings[place] = None if value == [] else value
        drafts = [each.get("draft_m") for each in tables.get("sensors", ())]
        return settings | ({"draft_m": next(filter(None, drafts), None)} if drafts else {})

    def _switch(self, folder: Path, settings: dict[str, Any]) -> None:
        """The profile is written last, so a power cut leaves the one survey open or the other."""
        if (current := self._current()) and current.is_dir():
            write_text(current / _SETTINGS_FILE, json.dumps(self._settings_now(), indent=1, default=str))
        with Store(folder) as store:
            name = survey_name(store)
        changes = {place: settings[key] for key, place in self._places().items() if key in settings}
        self._profile.change(changes | {"survey.folder": self._place(folder), "survey.name": name})


def _checked(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= _LONGEST_NAME or re.search(r"[\0-\x1f\x7f\ud800-\udfff]", name):
        raise InputError(f"give the survey a name, of {_LONGEST_NAME} letters at most")
    return name


def _entry(folder: Path) -> dict[str, Any]:
    entry: dict[str, Any] = {"id": folder.name, "name": folder.name, "state": "damaged", "bytes": _bytes_in(folder)}
    with suppress(InputError, sqlite3.Error), Store(folder) as store:
        outline = store.meta("area")
        entry |= {
            "name": survey_name(store),
            "date": survey_date(store),
            "state": "finished" if store.meta("finished") else "unfinished" if store.meta("begun") else "new",
            "area_m2": area_m2(shapely.geometry.shape(outline)) if outline else None,
        }
    return entry


def _bytes_in(folder: Path) -> int:
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):  # the daemon's drafts come and go
            total += path.lstat().st_size
    return total
