"""What the page can ask of the folder. Each method may wait, so none is for the daemon's loop."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from agent.errors import InputError
from agent.files.atomic import write_text
from agent.geo.laps import Lap, close_lap
from agent.season import settings
from agent.season.finder import FIRST_NAME, Finder, Places
from agent.season.host import DaemonHost
from agent.season.library import Library
from agent.season.open_survey import OpenSurvey
from agent.season.parameter_changes import OldValues
from agent.season.profile_file import ProfileFile
from hardware.parameters import Parameter

_LOOK_AGAIN_S = 1.0


class Season:
    def __init__(self, folder: Path, places: Places) -> None:
        self.folder, self.file = folder, ProfileFile(folder)
        self.host, self.library = DaemonHost(self.file), Library(folder, self.file)
        self.finder, self.old_values = Finder(places), OldValues(folder)
        self._unanswered = folder / ".first-run"
        self._editing = threading.Lock()

    def describe(self) -> dict[str, Any]:
        host, survey = self.host, self.host.survey
        has_profile = self.file.version() is not None
        points = survey.lap.points if survey else None
        return {
            "stage": "finding" if not has_profile else "asking" if self._unanswered.exists() else "ready",
            "finder": self.finder.describe(),
            "in_profile": [{"about": about, "place": place} for about, place in self._places_in_profile()],
            "problem": settings.in_page_words(host.problem) if has_profile else "",
            "is_change_due": host.is_change_due and bool(survey and survey.is_out),
            "is_out": bool(survey and survey.daemon.is_out),
            "check": survey and survey.checking.describe(),
            "lap": {"points": len(points), "length_m": survey.lap.length_m} if survey and points else None,
        }

    def find_until_found(self, stopping: threading.Event) -> None:
        """Whenever there is no profile. Devices may be plugged in, or named on the page, at any time."""
        while not stopping.wait(_LOOK_AGAIN_S):
            if self.file.version() or self.host.survey:
                continue
            self.finder.look()
            if self.finder.missing():
                continue
            with self._change():
                if self.file.version() is None:
                    self._unanswered.touch()
                    write_text(self.file.path, self.finder.first_profile(self.library.next_place(FIRST_NAME)))

    def find_again(self) -> None:
        with self._editing, self.host.stopped():
            profile = self.file.load()
            for _, place in self._places_in_profile():
                self.finder.remember(place)
            self.finder.look(afresh=True)
            self.file.replace(self.finder.brought_up_to_date(self.file.text(), profile))

    def save_settings(self, values: Mapping[str, Any]) -> None:
        with self._change():
            settings.save(self.file, values)
            self._unanswered.unlink(missing_ok=True)

    def save_profile(self, text: str) -> None:
        with self._change():
            self.file.replace(text)

    def set_basemap(self, name: str | None) -> None:
        with self._change():
            self.file.change({"web.mbtiles": name})

    def switch(self, how: Callable[[Library], None]) -> None:
        """To another survey."""
        with self._editing, self.host.stopped():
            how(self.library)

    def rename(self, survey: str, name: str) -> None:
        with self._change():
            self.library.rename(survey, name)

    def delete(self, survey: str, name: str) -> None:
        """`name` is the one that the operator confirmed."""
        with self._editing:
            running = self.host.survey
            if running and running.profile.survey.folder == self.library.folder_of(survey):
                raise InputError("this survey is open: start or resume another first")
            self.library.delete(survey, name)

    def check(self) -> None:
        self._in_loop(lambda survey: survey.checking.begin(survey.profile))

    def accept_check(self) -> None:
        self._in_loop(lambda survey: survey.checking.accept())

    def set_parameter(self, name: str, shown: float) -> None:
        """To the value that the check advises, which must be the one that the operator was `shown`."""
        with self._editing:
            self._in_loop(lambda survey: survey.parameters.require_disarmed())
            advice = self.host.running().checking.advice_on(name)
            if advice.right != shown:
                raise InputError("the check has changed since: read it again")
            self.old_values.keep(name, advice.present)
            self._set(name, advice.present._replace(value=advice.right))
            self._in_loop(lambda survey: survey.checking.note_set(name))

    def undo_parameter(self, name: str) -> None:
        with self._editing:
            if (old := self.old_values.read().get(name)) is None:
                raise InputError("Leadline has not changed that parameter")
            self._set(name, old)
            self.old_values.drop(name)
            self._in_loop(lambda survey: survey.checking.forget())

    def begin_lap(self) -> None:
        def begin(survey: OpenSurvey) -> None:
            if survey.daemon.waters.begun:
                raise InputError("the outline is fixed once the survey has begun: start a new survey")
            survey.lap.begin(survey.daemon.craft.telemetry.fix(survey.daemon.craft.now))

        self._in_loop(begin)

    def lap_points(self) -> list[list[float]]:
        return list(self.host.running().lap.points or ())

    def close_lap(self) -> Lap:
        """The recording goes on until `end_lap`, so an answer that the phone misses loses nothing."""
        return close_lap(np.array(self.lap_points()))

    def end_lap(self) -> None:
        self._in_loop(lambda survey: survey.lap.end())

    def _places_in_profile(self) -> list[tuple[str, str]]:
        if (profile := self.host.profile) is None:
            return []
        sensors = [(f"Sensor {each.name}", getattr(each, "port", "")) for each in profile.sensors]
        return [("Autopilot", profile.link.address), *sensors]

    def _set(self, name: str, parameter: Parameter) -> None:
        self.host.call(lambda: self.host.running().parameters.begin(name, parameter)).result()
        message = f"The operator set {name} to {parameter.value:g}"
        self._in_loop(lambda survey: survey.daemon.logbook.note("parameter", message, announce=False))

    def _in_loop(self, work: Callable[[OpenSurvey], None]) -> None:
        self.host.call(lambda: work(self.host.running()))

    @contextmanager
    def _change(self) -> Iterator[None]:
        with self._editing:
            yield
            self.host.call(self.host.reread)
