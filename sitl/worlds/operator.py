"""What an operator and a pilot do every day. A script is a generator that yields once for each step of the world."""

import math
from collections.abc import Callable, Generator
from concurrent.futures import Future
from functools import partial
from itertools import pairwise

from agent.errors import InputError
from agent.runtime.status import Order
from hardware.items import LOITER_FOREVER, WAYPOINT
from sitl.autopilot.ardupilot import ArduPilotFirmware
from sitl.autopilot.body import Leg
from sitl.worlds.broken import Broken, expect
from sitl.worlds.shores import line_of
from sitl.worlds.world import ENDED, World

Script = Generator[None, None, None]
Question = Generator[None, None, bool]

HOME_M = 5.0
_STALLED_S, _STALLED_M = 180.0, 5.0


def wait(world: World, seconds: float, until: Callable[[], object] = lambda: False) -> Question:
    end_s = world.now + seconds
    while not until():
        if world.now >= end_s:
            return False
        yield
    return True


def under_way(world: World, seconds: float, until: Callable[[], object], promise: str = "comes home") -> Question:
    """As `wait`, for a vehicle that has somewhere to go."""
    end_s = world.now + seconds
    while not until():
        if world.now >= end_s:
            return False
        mark, longest_s = world.body.position, _STALLED_S + world.reaction_s

        def has_moved(mark: complex = mark) -> object:
            return abs(world.body.position - mark) > _STALLED_M or world.now >= end_s or until()

        if not (yield from wait(world, longest_s, has_moved)):
            raise Broken(f"{promise}: it has stalled {world.from_launch_m:.0f} m from the launch: {state(world)}")
    return True


def state(world: World) -> str:
    status = world.status
    return f'phase {status.phase}, "{status.words}"' + "".join(f", alarm {name}" for name in status.alarms)


def is_home(world: World) -> bool:
    return world.phase in ENDED and world.from_launch_m < HOME_M


def is_accepted(world: World, request: Future[None]) -> Question:
    expect((yield from wait(world, 5, request.done)), "orders", "a request got no answer")
    try:
        request.result()
    except InputError as error:
        world.note(f"operator: is refused: {error}")
        return False
    return True


def press(world: World, order: Order) -> Script:
    accepted = yield from is_accepted(world, world.give(order))
    expect(accepted or world.phase in ENDED, "orders", f"{order.value} was refused: {state(world)}")


def select(world: World, mode: str) -> None:
    firmware = world.firmware
    world.note(f"pilot: selects {mode}")
    changes, firmware.stick = firmware.mode != firmware.modes[mode], None
    firmware.set_mode(firmware.modes[mode])
    if changes and mode != "mission":
        world.overrule()


def arm(world: World) -> Script:
    firmware = world.firmware
    if not firmware.armed:
        if firmware.mode == firmware.modes["mission"] or world.body.flies:
            firmware.set_mode(firmware.modes["loiter"])
        world.note("pilot: arms")
        firmware.set_armed(True)
        yield from wait(world, 3 if world.scenario.lossy else 1.5)


def launch(world: World, *, hands_back: bool = False) -> Script:
    """Does whatever the page asks for, until our mission runs."""
    control, end_s = world.scenario.control, world.now + 4 * world.reaction_s
    by_page, may_hand_back = world.chance.random() < 0.75, hands_back
    while not world.on_our_mission and not (is_home(world) and world.order is not Order.START):
        expect(world.now < end_s, "launch", f"no mission was started: {state(world)}")
        orders, fresh = world.status.orders, world.now - world.ordered_s < 20
        if world.phase == "preview" and not fresh:
            yield from press(world, Order.START)
        elif may_hand_back and Order.RESUME in orders:
            may_hand_back = False
            yield from press(world, Order.RESUME)
        elif world.phase == "ready":
            commanded = "set_mode" in control and (world.firmware.armed or "arm" in control)
            automatic = "auto_start" in control and not world.driven_m
            patience_s = 40 if automatic else 10 if commanded and world.now - world.ordered_s < 60 else 2
            if not (yield from wait(world, patience_s, lambda: world.on_our_mission or world.phase != "ready")):
                expect(not automatic, "launch", "auto_start did not start it, at rest in the area")
                yield from _start(world, by_page)
                may_hand_back = hands_back  # the pilot's own acts may have cancelled the last order
        yield


def _start(world: World, by_page: bool) -> Script:
    by_page &= Order.START in world.status.orders
    if not (by_page and "arm" in world.scenario.control):
        yield from arm(world)
    if world.phase != "ready" or world.firmware.running:
        return
    if by_page:
        yield from press(world, Order.START)
        yield from wait(world, world.reaction_s, lambda: world.firmware.running)
    else:
        select(world, "mission")
        yield from wait(world, 3)


def hand_back(world: World) -> Script:
    """On the page; or, where that sends it nowhere near the land, by selecting the mission mode."""
    if world.chance.random() < 0.35 and world.firmware.armed and may_select_auto(world):
        select(world, "mission")
        world.surprised_s = world.now
        return
    offered = yield from wait(world, 20, lambda: Order.RESUME in world.status.orders or world.firmware.running)
    expect(offered or is_home(world), "orders", f"no hand-back is offered: {state(world)}")
    yield from launch(world, hands_back=True)


def may_select_auto(world: World, *, from_top: bool = False) -> bool:
    """Whether the item that it would steer for leaves the daemon time to step in."""
    firmware, runner, at = world.firmware, world.runner, world.body.position
    from_top |= isinstance(firmware, ArduPilotFirmware) and firmware.mis_restart
    first = int(isinstance(firmware, ArduPilotFirmware))
    items = runner.items[first if from_top else max(runner.seq, first) :]
    item = next((item for item in items if item.command in (WAYPOINT, LOITER_FOREVER)), None)
    if item is None or firmware.transfer or not (item.lat or item.lon):
        return item is not None and not firmware.transfer
    way = world.plane.point(item.lat, item.lon) - at
    run_m = world.scenario.speed_mps * (25 if world.scenario.lossy else 10)
    ahead = line_of([at, at + way * min(run_m / max(abs(way), 0.1), 1)])
    return bool(world.water.outline.covers(ahead.buffer(1.5)))


def steer_to(world: World, place: complex) -> Script:
    select(world, "manual")
    world.runner.speed_mps = world.scenario.speed_mps
    for start, end in pairwise(world.ways.between(world.body.position, place)):
        world.firmware.stick = Leg(start, end, world.body.height_m)
        yield from wait(world, 60 + abs(end - start), partial(world.body.has_reached, world.firmware.stick))
    yield from wait(world, 2)
    select(world, "loiter")


def power_cycle(world: World, *, fresh_battery: bool = False) -> Script:
    world.note("operator: powers it off and on" + ", with a fresh battery" * fresh_battery)
    world.computer.cut_power()
    if fresh_battery:
        world.body.used_wh = 0.0
    world.firmware.reboot()
    world.order, world.ordered_s, world.pilot_has_it = None, -math.inf, False
    yield from wait(world, 8)
    world.computer.start(world.now)


def come_in(world: World, within_s: float, promise: str = "comes home") -> Script:
    yield from under_way(world, within_s, lambda: is_home(world), promise)
    expect(is_home(world), promise, f"it is {world.from_launch_m:.0f} m from the launch: {state(world)}")


def way_home_s(world: World) -> float:
    """A generous time for it."""
    # Where a shoal bars the short way, the boat is meant to go back by its track.
    way_m = max(world.ways.metres_home(world.body.position), world.driven_m if world.scenario.hazards else 0.0)
    return 2.5 * way_m / world.scenario.speed_mps + world.reaction_s + 90
