"""What may go wrong in the course of a survey."""

from collections.abc import Callable

from sitl.worlds.acts import begin, can_afford, has_straight_way_home
from sitl.worlds.broken import expect
from sitl.worlds.operator import HOME_M, Script, come_in, hand_back, launch, select, state, wait, way_home_s
from sitl.worlds.world import World


def brown_out(world: World) -> Script:
    if can_afford(world, 40):
        begin(world, "brown_out")
        world.firmware.reboot()
        yield from wait(world, 20)
        yield from launch(world, hands_back=True)


def radio_failsafe(world: World) -> Script:
    if can_afford(world, 60):
        cause = world.chance.choice(["Radio", "GCS"])
        yield from _failsafe(world, "radio_failsafe", cause)
        world.firmware.clear_failsafe(cause)
        yield from wait(world, 3)
        yield from hand_back(world)


def battery_failsafe(world: World) -> Script:
    if can_afford(world, 50):
        yield from _failsafe(world, "battery_failsafe", "Battery")
        yield from hand_back(world)
        yield from come_in(world, way_home_s(world), "failsafe")


def _failsafe(world: World, name: str, cause: str) -> Script:
    begin(world, name)
    firmware, stop = world.firmware, "loiter" if world.body.flies or world.scenario.autopilot == "px4" else "idle"
    firmware.failsafe(cause, "rtl" if has_straight_way_home(world, 22 * world.scenario.speed_mps) else stop)
    world.overrule()

    def is_shown() -> bool:
        return world.phase == "failsafe" and bool(world.status.alarms)

    expect((yield from wait(world, 8, is_shown)), "failsafe", f"a {cause} failsafe is not shown: {state(world)}")
    expect(not (yield from wait(world, 10, lambda: not is_shown())), "failsafe", f"it did not stand: {state(world)}")
    if firmware.mode == firmware.modes["rtl"]:
        select(world, "loiter")
        yield from wait(world, 3)


def sounder_gap(world: World) -> Script:
    begin(world, "sounder_gap")
    sensor = world.computer.sensor
    sensor.fault = world.chance.choice(["silent"] if world.body.flies else ["silent", "zeros"])
    yield from wait(world, world.chance.uniform(8, 45))
    sensor.fault = None


def sounder_lost(world: World) -> Script:
    begin(world, "sounder_lost")
    world.computer.sensor.fault = "silent" if world.body.flies else "zeros"
    yield from wait(world, 150, lambda: world.phase != "surveying")
    yield from come_in(world, way_home_s(world), "sounder lost")


def link_cut(world: World) -> Script:
    yield from wait(world, 30 * (world.chance.random() < 0.5), lambda: world.firmware.transfer)
    begin(world, "link_cut")
    world.link.cut = True
    yield from wait(world, world.chance.uniform(5, 60))
    world.link.cut = False


def gps_lost(world: World) -> Script:
    begin(world, "gps_lost")
    world.firmware.senses.gps_fault = world.chance.choice(["stale", "zeros"])
    yield from wait(world, world.chance.uniform(5, 25))
    world.firmware.senses.gps_fault = None


def planner_hung(world: World) -> Script:
    begin(world, "planner_hung")
    assert world.computer.environment is not None
    for worker in world.computer.environment.workers:
        worker.hung = True
    yield


def daemon_restarted(world: World) -> Script:
    yield from wait(world, 30 * (world.chance.random() < 0.5), lambda: world.firmware.transfer)
    begin(world, "daemon_restarted")
    world.computer.cut_power()
    yield from wait(world, world.chance.uniform(3, 40))
    world.computer.start(world.now)


def daemon_dead(world: World) -> Script:
    # A hold ends only when the daemon ends it.
    if (yield from wait(world, 30, lambda: not world.holding)):
        begin(world, "daemon_dead")
        world.computer.cut_power()
        seconds = 4 * world.scenario.track_m / world.scenario.speed_mps
        home = yield from wait(world, seconds, lambda: world.from_launch_m < HOME_M and len(world.items_left()) < 3)
        expect(home, "comes home", f"with its computer dead, it ended {world.from_launch_m:.0f} m from the launch")


FAULTS: dict[str, Callable[[World], Script]] = {
    fault.__name__: fault
    for fault in (
        *(brown_out, radio_failsafe, battery_failsafe, sounder_gap, sounder_lost),
        *(link_cut, gps_lost, planner_hung, daemon_restarted, daemon_dead),
    )
}
