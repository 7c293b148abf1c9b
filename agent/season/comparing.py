"""The change from one survey to another, as JSON. The page runs this as a process of its own."""

import base64
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from agent.errors import InputError
from agent.files.soundings import Hints
from agent.results.map_files import MAP_WRITERS
from agent.results.mapping import map_file
from agent.survey.record.store import Store
from agent.survey.record.title import survey_name


def compare(newer: Path, older: Path) -> dict[str, Any]:
    change = map_file(newer, Hints(), None, prior=older).change
    if change is None:
        raise InputError("these surveys are too unlike to compare: they may be of other water, or too short")
    with Store(newer) as store:
        title = survey_name(store)
    with tempfile.TemporaryDirectory(prefix="leadline-") as folder:
        MAP_WRITERS[".png"](picture := Path(folder) / "change.png", replace(change.chart, title=title))
        encoded = base64.b64encode(picture.read_bytes()).decode()
    return {"figures": change.figures(), "notes": change.notes, "picture": f"data:image/png;base64,{encoded}"}


if __name__ == "__main__":
    newer, older = map(Path, sys.argv[1:])
    try:
        print(json.dumps(compare(newer, older)))
    except InputError as error:
        is_elsewhere = "does not cover" in str(error)
        sys.exit("these surveys are of different water" if is_elsewhere else str(error).removeprefix(f"{older}: "))
