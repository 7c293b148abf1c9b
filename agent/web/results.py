"""The files that the operator takes away."""

import asyncio
import math
import zipfile
from pathlib import Path
from typing import Any

from agent.files.atomic import file_stem
from agent.survey.mapping import snapshot
from agent.survey.record.store import FILE_NAME, Store
from agent.survey.record.title import survey_date, survey_name
from agent.web.jobs import Job

_EXPORT_TIMEOUT_S = 3600


class Results:
    def __init__(self, survey: Path) -> None:
        self._survey = survey
        self._folder = survey / "results"
        self._export = Job()
        self._zipping = asyncio.Lock()

    @property
    def is_busy(self) -> bool:
        return self._export.is_busy

    async def title(self) -> str:
        """What the names of its downloads begin with."""
        return await asyncio.to_thread(_title, self._survey)

    def files(self) -> dict[str, Path]:
        """By name. None while they are being written."""
        paths = [] if self.is_busy else sorted(self._folder.glob("[!.]*"))
        paths.sort(key=lambda path: path.suffix != ".html")
        return {path.name: path for path in paths if path.is_file() and not path.is_symlink()}

    def describe(self, moored: bool) -> dict[str, Any]:
        """A `moored` vehicle goes on reading, which redraws the map and adds nothing to it."""
        stats = {name: path.stat() for name, path in self.files().items()}
        files = [{"name": name, "bytes": stat.st_size} for name, stat in stats.items()]
        latest = self._folder / "samples.csv" if moored else self._survey / snapshot.FILE_NAME
        # The daemon leaves only the first few files. A whole export ends with the report.
        whole = "report.html" in stats
        made_s = stats["report.html"].st_mtime if whole else math.inf
        outdated = latest.is_file() and latest.stat().st_mtime > made_s
        return {"busy": self.is_busy, "error": self._export.error, "files": files, "whole": whole, "outdated": outdated}

    def export(self, *flags: str) -> None:
        if not self.is_busy:
            self._export.start("agent", "export", self._survey, "--json", *flags, timeout_s=_EXPORT_TIMEOUT_S)

    def abandon(self) -> None:
        self._export.abandon()

    async def archive(self) -> Path | None:
        async with self._zipping:
            files = self.files()
            return await asyncio.to_thread(_zip, files, self._survey / "results.zip") if files else None


def _title(survey: Path) -> str:
    if not (survey / FILE_NAME).is_file():
        return file_stem(survey.name)
    with Store(survey) as store:
        return "-".join(filter(None, [file_stem(survey_name(store)).replace("_", "-"), survey_date(store)]))


def _zip(files: dict[str, Path], archive: Path) -> Path:
    draft = archive.with_name(f".{archive.name}")
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as bundle:
        for name, path in files.items():
            bundle.write(path, name)
    return draft.replace(archive)
