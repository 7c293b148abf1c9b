"""The user's own mission is saved before any of it is overwritten."""

from pathlib import Path

from hardware.items import MissionItem
from sitl.worlds.broken import expect
from sitl.worlds.world import World


class UserMission:
    def __init__(self, world: World) -> None:
        self._world = world
        self._saved: list[MissionItem] = []

    def step(self) -> None:
        world, items = self._world, self._world.user_items
        if items and items is not self._saved and not all(item in world.runner.items for item in items):
            self._saved = items
            saved = any(_holds(path, items) for path in world.computer.survey.rglob("*.waypoints"))
            expect(
                saved, "user's mission", "it was overwritten, and no .waypoints file in the survey's folder holds it"
            )


def _holds(path: Path, items: list[MissionItem]) -> bool:
    rows = [[float(field) for field in line.split()] for line in path.read_text().splitlines()[1:] if line.strip()]
    return all(
        any(row[3] == item.command and abs(row[8] - item.lat) + abs(row[9] - item.lon) < 1e-6 for row in rows)
        for item in items
    )
