"""What goes wrong in a fleet. Each script is resumed after every step, and notes what it saw."""

from collections.abc import Callable

from sitl.fleet.flotilla import Flotilla
from sitl.harness.faults.script import Script, Seen, until

PARTITION_S = 300.0
_BASE_DOWN_S = 120.0


def _at(fleet: Flotilla, share: float, seen: Seen) -> Script:
    """Until the foremost vehicle has driven this share of its budget."""
    yield from until(lambda: max(rig.driven_m for rig in fleet.rigs.values()) >= share * fleet.scene.budget_m)
    seen["at_s"] = fleet.now


def _partition(fleet: Flotilla, seen: Seen) -> Script:
    yield from _at(fleet, 0.2, seen)
    seen["vehicles"] = names = list(fleet.rigs)[::2]
    fleet.channel.cut |= set(names)
    yield from until(lambda: fleet.now >= seen["at_s"] + PARTITION_S)
    fleet.channel.cut -= set(names) - fleet.lost
    seen["lasted_s"] = fleet.now - seen["at_s"]


def _kill_base(fleet: Flotilla, seen: Seen) -> Script:
    yield from _at(fleet, 0.6, seen)
    fleet.base.kill()
    yield from until(lambda: fleet.now >= seen["at_s"] + _BASE_DOWN_S)
    fleet.base.start()
    seen["lasted_s"] = fleet.now - seen["at_s"]


def _lose_vehicle(fleet: Flotilla, seen: Seen) -> Script:
    """It stops dead where it is, with no word."""
    seen["vehicle"] = name = list(fleet.rigs)[1]
    yield from until(lambda: fleet.rigs[name].driven_m >= fleet.scene.budget_m / 2)
    seen["at_s"] = fleet.now
    fleet.rigs[name].daemon.kill()
    fleet.lost.add(name)


def _late_join(fleet: Flotilla, seen: Seen) -> Script:
    seen["vehicle"] = name = list(fleet.rigs)[-1]
    fleet.ashore.add(name)
    yield from _at(fleet, 0.15, seen)
    fleet.ashore.remove(name)
    fleet.rigs[name].start()


FAULTS: dict[str, Callable[[Flotilla, Seen], Script]] = {
    "partition": _partition,
    "kill-base": _kill_base,
    "lost-vehicle": _lose_vehicle,
    "late-join": _late_join,
}
