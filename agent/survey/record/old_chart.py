"""Where a survey's folder keeps an earlier chart."""

from pathlib import Path

from agent.errors import InputError

GRIDDED = "old-chart.npz"
"""As it was laid over the area, so that the results need no other file."""
UPLOADED = "old-chart"
"""A folder of the files that came from the page."""

_SIDECARS = [".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".xml", ".tfw", ".tifw", ".wld", ".ovr"]


def main_file_in(folder: Path) -> Path:
    names = sorted(folder.iterdir())
    mains = [name for name in names if name.suffix.lower() not in _SIDECARS] or names[:1]
    if len(mains) != 1:
        raise InputError("choose one file, or all the parts of one shapefile")
    return mains[0]


def uploaded_chart(survey: Path) -> Path | None:
    try:
        return main_file_in(survey / UPLOADED)
    except (OSError, InputError):
        return None
