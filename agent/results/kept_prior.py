"""A survey's earlier chart: laid over the area once, and kept in its folder."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from agent.errors import InputError
from agent.estimators.prior import OldChart
from agent.files.atomic import replacing
from agent.geo import Area, Frame, Grid
from agent.survey.record.old_chart import GRIDDED, uploaded_chart


def stored_prior(folder: Path) -> OldChart | None:
    return _load(folder)[0]


def _load(folder: Path) -> tuple[OldChart | None, str]:
    try:
        with np.load(folder / GRIDDED) as file:
            (west, south, cell_m), values = file["place"].tolist(), file["values"]
            return OldChart(Grid(west, south, cell_m, *values.shape), values, str(file["name"])), str(file["version"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None, ""


class KeptPrior:
    """The page's chart comes before the one that the profile has `named`. A fault in either stops no survey."""

    def __init__(self, folder: Path, named: Path | None, frame: Frame, area: Area, quantity: str) -> None:
        self.chart: OldChart | None = None
        self.problem = ""
        self._folder, self._named, self._frame, self._area, self._quantity = folder, named, frame, area, quantity
        self._version: str | None = None

    def refresh(self, working: Callable[[], object]) -> bool:
        """Says whether the chart has changed. The profile's file is looked at only once."""
        source = uploaded_chart(self._folder)
        version = _version_of(source) if source else ""
        if version == self._version:
            return False
        before, self._version, self.problem = self.chart, version, ""
        try:
            self.chart = self._laid_over(source or self._named, working)
        except InputError as error:
            why = str(error).replace(str(source), source.name) if source else error  # as the page names it
            self.chart, self.problem = None, f"The old chart is not used: {why}"
        if self.chart is None:
            with suppress(OSError):
                (self._folder / GRIDDED).unlink(missing_ok=True)
        return self.chart is not before

    def _laid_over(self, source: Path | None, working: Callable[[], object]) -> OldChart | None:
        if source is None:
            return None
        (kept, kept_version), version = _load(self._folder), _version_of(source)
        is_same_file = kept and kept.name == source.name and version in (kept_version, "")
        if kept and is_same_file and kept.grid == OldChart.grid_over(self._area):
            return kept
        from agent.results.prior import old_chart_of

        chart = old_chart_of(source, self._frame, self._area, self._quantity, working)
        place = chart.grid.west, chart.grid.south, chart.grid.cell_m
        with suppress(OSError, InputError), replacing(self._folder / GRIDDED) as draft, draft.open("wb") as file:
            np.savez_compressed(file, place=place, values=chart.values, name=chart.name, version=version)
        return chart


def _version_of(path: Path) -> str:
    """Empty for a file that has gone, as with its memory stick."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{path.name} {status.st_size} {status.st_mtime_ns}"
