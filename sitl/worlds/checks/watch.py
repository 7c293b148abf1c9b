"""Whenever our mission runs the daemon is watching, and can be told to come home."""

from agent.runtime.status import Order
from sitl.worlds.broken import Broken
from sitl.worlds.operator import state
from sitl.worlds.world import World

_OUT_M = 12.0
_NOTICE_S = 10.0


class Watch:
    def __init__(self, world: World) -> None:
        self._world, self._well_s = world, 0.0

    def step(self) -> None:
        world, status = self._world, self._world.status
        if "internal" in status.alarms:
            raise Broken(f"internal: {status.alarms['internal']}")
        out = world.in_touch_s and world.from_launch_m > _OUT_M and world.water is world.lake and world.on_our_mission
        if not out or Order.COME_HOME in status.orders:
            self._well_s = world.now
        # It may first have to read the list, to know it for its own.
        is_slow = world.scenario.lossy or world.in_touch_s < 2 * world.reaction_s
        if world.now - self._well_s > (world.reaction_s if is_slow else _NOTICE_S):
            raise Broken(f"come home: our mission is running, and the order is not offered: {state(world)}")
