"""What may go wrong in the course of a survey."""

from collections.abc import Callable

from agent.runtime.status import Order
from sitl.worlds.acts import begin, can_afford, has_straight_way_home, list_is_safe
from sitl.worlds.broken import expect
from sitl.worlds.operator import (
    HOME_M,
    Question,
    Script,
    come_in,
    hand_back,
    launch,
    press,
    select,
    state,
    wait,
    way_home_s,
)
from sitl.worlds.water import SHOAL_RADIUS_M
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
        if Order.COME_HOME in world.status.orders and (
            Order.RESUME not in world.status.orders or world.chance.random() < 0.5
        ):
            yield from press(world, Order.COME_HOME)
            yield from launch(world)
        else:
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
    sensor.fault = world.chance.choice(["silent"] if world.body.flies else ["silent", "zeros", "garbage", "bad-fields"])
    world.note(f"sensor: {sensor.fault}")
    yield from wait(world, world.chance.uniform(8, 45))
    sensor.fault = None


def sensor_unplugged(world: World) -> Script:
    begin(world, "sensor_unplugged")
    world.computer.replug_sensor(plugged=False)
    yield from wait(world, world.chance.uniform(3, 30))
    world.computer.replug_sensor(plugged=True)


def stuck(world: World) -> Script:
    if (
        can_afford(world, 60)
        and world.from_launch_m > 15
        and (yield from wait(world, 20, lambda: _is_mid_leg(world, 10)))
    ):
        begin(world, "stuck")
        world.body.stuck, before = True, set(world.status.alarms)
        warned = yield from wait(world, 45 + world.reaction_s, lambda: world.status.alarms.keys() - before)
        expect(warned, "stuck", f"it gets nowhere, and there is no alarm: {state(world)}")
        world.body.stuck = False


def fouled(world: World) -> Script:
    """Weed on a thruster, for the rest of the day."""
    if can_afford(world, 60):
        begin(world, "fouled")
        world.body.drain = 1.25
    yield


def shoal(world: World) -> Script:
    """It appears dead ahead, in water that the boat has not yet been over."""
    body = world.body

    def ahead() -> complex:
        return body.position + body.velocity / abs(body.velocity) * (SHOAL_RADIUS_M + 4)

    def has_room() -> bool:
        if not (world.phase == "surveying" and _is_mid_leg(world, SHOAL_RADIUS_M + 8)):
            return False
        centre = ahead()
        is_clear = abs(centre - world.launch) > 40 and world.water.offshore_m(centre) > 8
        return is_clear and all(abs(at - centre) > SHOAL_RADIUS_M + 1 for _, at, _ in world.track)

    if not (world.zones or world.scenario.lossy) and (yield from wait(world, 120, has_room)):
        begin(world, "shoal")
        centre = world.water.shoal = ahead()
        crossed = yield from wait(world, 20, lambda: abs(body.position - centre) < 1)
        expect(not crossed, "shoal", f"it drove on to the top of one: {state(world)}")


def _is_mid_leg(world: World, left_m: float) -> bool:
    leg, body = world.runner.leg, world.body
    return (
        leg is not None
        and abs(leg.end - body.position) > left_m
        and abs(body.velocity) > 0.9 * world.scenario.speed_mps
    )


def sounder_lost(world: World) -> Script:
    begin(world, "sounder_lost")
    world.computer.sensor.fault = "silent" if world.body.flies else "zeros"
    yield from wait(world, 150, lambda: world.phase != "surveying")
    yield from come_in(world, way_home_s(world), "sounder lost")


def link_cut(world: World) -> Script:
    if (yield from _may_be_left(world)):
        begin(world, "link_cut")
        world.link.cut = True
        yield from wait(world, world.chance.uniform(5, 60))
        world.link.cut = False


def gps_lost(world: World) -> Script:
    if (yield from _may_be_left(world)):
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


def planner_killed(world: World) -> Script:
    begin(world, "planner_killed")
    assert world.computer.environment is not None
    for worker in world.computer.environment.workers:
        worker.kill()
    yield


def daemon_restarted(world: World) -> Script:
    if (yield from _may_be_left(world)):
        begin(world, "daemon_restarted")
        world.computer.cut_power()
        yield from wait(world, world.chance.uniform(3, 40))
        world.computer.start(world.now)


def daemon_dead(world: World) -> Script:
    if (yield from _may_be_left(world)):
        begin(world, "daemon_dead")
        world.computer.cut_power()
        seconds = 4 * world.scenario.track_m / world.scenario.speed_mps
        home = yield from wait(world, seconds, lambda: world.from_launch_m < HOME_M and len(world.items_left()) < 3)
        expect(home, "comes home", f"with its computer dead, it ended {world.from_launch_m:.0f} m from the launch")


def _may_be_left(world: World) -> Question:
    """Half of the time it waits for the worst moment, in mid-upload."""
    yield from wait(world, 30 * (world.chance.random() < 0.5), lambda: world.firmware.transfer)
    for _ in range(12):
        if list_is_safe(world):
            return world.phase in ("surveying", "returning")
        yield from wait(world, 5)
    return False


FAULTS: dict[str, Callable[[World], Script]] = {
    fault.__name__: fault
    for fault in (
        *(brown_out, radio_failsafe, battery_failsafe, sounder_gap, sounder_lost, sensor_unplugged),
        *(stuck, fouled, shoal),
        *(link_cut, gps_lost, planner_hung, planner_killed, daemon_restarted, daemon_dead),
    )
}
