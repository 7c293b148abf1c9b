"""What is left of our mission, as the autopilot holds it, is over water, fits the battery, and ends at the launch."""

import shapely

from agent.runtime.status import Order
from hardware.items import LAND, LOITER_FOREVER, MissionItem
from sitl.worlds.broken import Broken
from sitl.worlds.shores import line_of
from sitl.worlds.world import World

_END_M = 3.0
_TOO_DEAR_S, _PRICE_EVERY_S = 60.0, 10.0


class MissionOnBoard:
    def __init__(self, world: World) -> None:
        self._world = world
        self._items: list[MissionItem] = []
        self._looked_s = self._priced_s = 0.0
        self._since: dict[str, float] = {}

    def step(self) -> None:
        world = self._world
        # An offer is judged once the vehicle has been put down.
        offered = world.phase == "ready" and not world.firmware.running and not world.body.held
        if not (world.on_our_mission or offered):
            self._since.clear()
            return
        items = world.items_left()
        if items == self._items and world.now - self._looked_s < 1:
            return
        self._items, self._looked_s = items, world.now
        path = world.path_left()
        if not offered and world.holding:
            silent = not world.status.alarms and world.from_launch_m > 10
            self._allow(2 * world.reaction_s, "mission: it holds in open water, with no alarm" * silent, "hold")
            self._since = {name: since_s for name, since_s in self._since.items() if name == "hold"}
            return
        self._since.pop("hold", None)
        excused = offered or world.now - world.surprised_s < world.reaction_s
        fault = self._fault(items, path)
        if fault and not excused:
            raise Broken(fault)
        self._allow(world.reaction_s if offered else float("inf"), fault and f"{fault}, as it is offered", "offer")
        if not fault:
            self._allow(world.reaction_s + 10, self._zone_fault(path), "zone")
        if not (fault or offered) and world.now - self._priced_s >= _PRICE_EVERY_S:
            self._priced_s = world.now
            self._allow(_TOO_DEAR_S + world.reaction_s, self._energy_fault(), "energy")

    def _allow(self, seconds: float, fault: str, name: str) -> None:
        """A fault may last this long, counted while the daemon is there to mend it."""
        world = self._world
        if not fault or not world.in_touch_s:
            self._since.pop(name, None)
        elif world.now - self._since.setdefault(name, world.now) > seconds:
            raise Broken(fault)

    def _fault(self, items: list[MissionItem], path: list[complex]) -> str:
        world = self._world
        if not items or items[-1].command not in (LOITER_FOREVER, LAND):
            return "mission: the list runs out, with no item that holds or lands"
        if (off_m := abs(path[-1] - world.launch)) > _END_M + world.scenario.short_m:
            return f"ends at the launch: the list ends {off_m:.0f} m from it"
        # A multirotor may be blown a little over the edge, where a boat would be aground.
        path = path[1:] if world.body.flies and world.offshore_m < 1 else path
        if len(path) > 1 and not world.water.charted.covers(line := line_of(path)):
            return f"over water: {(line - world.water.charted).length:.1f} m of the list is over land"
        return ""

    def _zone_fault(self, path: list[complex]) -> str:
        world = self._world
        if not world.zones or world.order is Order.COME_HOME or len(path) < 2:
            return ""
        at, line = path[0], line_of(path)
        for zone in world.zones:
            if not shapely.contains_xy(zone, at.real, at.imag) and zone.intersects(line):
                return f"zones: {(line & zone).length:.1f} m of the list is in a zone"
        return ""

    def _energy_fault(self) -> str:
        body = self._world.body
        list_wh, left_wh = self._world.list_wh(), body.battery_wh - body.used_wh
        return f"energy: the list takes {list_wh:.2f} Wh, and {left_wh:.2f} Wh are left" if list_wh > left_wh else ""
