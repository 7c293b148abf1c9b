"""Corrects the open survey's readings after a change of draft or water level. It runs as a process of its own."""

import shutil
import sys
from pathlib import Path
from typing import Any

from agent.errors import InputError
from agent.profile import Profile, load_profile
from agent.survey.ingest.recorrection import correct_again
from agent.survey.mapping import snapshot
from agent.survey.record.store import FILE_NAME, Store

_KEY = "needs_correcting"


def needs_correcting(profile: Profile) -> bool:
    """Ask before the daemon starts, which replaces the store's copy of the profile. The answer outlives a power cut."""
    if not (profile.survey.folder / FILE_NAME).is_file():
        return False
    with Store(profile.survey.folder) as store:
        before, now = store.meta("profile") or {}, profile.model_dump(mode="json")
        if before and store.last_id() and _differs(before, now):
            store.write(meta={_KEY: True})
        return bool(store.meta(_KEY))


def _differs(before: dict[str, Any], now: dict[str, Any]) -> bool:
    drafts = {sensor["name"]: sensor.get("draft_m") for sensor in before.get("sensors", ())}
    level = before.get("water_level", {})
    has_other_level = any(level.get(key, value) != value for key, value in now["water_level"].items())
    return has_other_level or any(
        drafts.get(each["name"], each["draft_m"]) != each["draft_m"] for each in now["sensors"]
    )


def correct(profile: Profile) -> None:
    folder = profile.survey.folder
    with Store(folder) as store:
        correct_again(store, profile.sensors, profile.water_level)
        # All of these were made of the old values.
        shutil.rmtree(folder / "results", ignore_errors=True)
        for name in (snapshot.FILE_NAME, "results.zip"):
            (folder / name).unlink(missing_ok=True)
        store.write(meta={_KEY: False})


if __name__ == "__main__":
    try:
        correct(load_profile(Path(sys.argv[1])))
    except InputError as error:
        sys.exit(str(error))
