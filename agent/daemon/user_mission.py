"""Keeps the mission that the user had on board, before ours takes its place."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

from agent.files.atomic import write_text
from agent.results.waypoints import waypoints_text
from hardware.items import NO_POSITION, MissionItem
from hardware.mav import mav


def save_user_mission(folder: Path, home: tuple[float, float], items: Sequence[MissionItem]) -> Path:
    """No earlier file is overwritten, and the same mission is not kept twice."""
    text = waypoints_text(home, [_as_typed(item) for item in items])
    paths = (folder / f"mission-found-on-board-{number}.waypoints" for number in count(1))
    while (path := next(paths)).exists():
        if path.read_text("utf-8", "replace").splitlines()[2:] == text.splitlines()[2:]:
            return path
    write_text(path, text)
    return path


def _as_typed(item: MissionItem) -> MissionItem:
    """Where the fifth and sixth parameters are no place, they are not scaled on the wire."""
    command = mav.enums["MAV_CMD"].get(item.command)
    is_place = getattr(command, "has_location", False) if command else item.frame != NO_POSITION
    return item if is_place else item._replace(lat=round(1e7 * item.lat), lon=round(1e7 * item.lon))
