"""What an operator or a pilot may do in the course of a survey. One that would be unfair just then is left out."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import shapely

from agent.runtime.status import Order
from hardware.items import LOITER_FOREVER, LOITER_TIME, WAYPOINT, MissionItem
from sitl.worlds.broken import expect
from sitl.worlds.operator import (
    Question,
    Script,
    arm,
    come_in,
    hand_back,
    is_accepted,
    is_home,
    launch,
    may_select_auto,
    power_cycle,
    press,
    select,
    state,
    steer_to,
    wait,
    way_home_s,
)
from sitl.worlds.shores import line_of, place_of, point_of, ramp
from sitl.worlds.water import LEAST_DEPTH_M, Water
from sitl.worlds.world import World

_UNTRIED_DEARER = 4
_OTHER_LAKE = 1300 + 700j


def can_afford(world: World, seconds: float, at: complex | None = None) -> bool:
    """Whether the battery covers this long under way and then the way home, with room to spare."""
    home_wh = world.ways.wh_home(world.body.position if at is None else at)
    seconds += 60 * world.body.flies
    return world.spare_wh > 1.6 * home_wh + 1.3 * world.body.cruise_w(world.scenario.speed_mps) * seconds / 3600


def list_is_safe(world: World) -> bool:
    """Whether it could be left to itself. In a current, a first list may be too long through nobody's fault."""
    return not world.holding and world.list_wh() < world.spare_wh


def begin(world: World, name: str) -> None:
    world.acts.append(name)
    world.note(f"act: {name}")


def carried_down(world: World) -> Script:
    begin(world, "carried_down")
    body, bank = world.body, world.water.outline.exterior
    inland = place_of(bank.interpolate(bank.project(point_of(world.launch)))) - world.launch
    inland, metres = inland / abs(inland), world.chance.uniform(12, 50)
    while world.water.outline.distance(point_of(world.launch + inland * metres)) < 6:
        metres += 5
    body.position = world.launch + inland * metres
    yield from wait(world, world.chance.uniform(15, 45))
    body.held = -inland
    yield from wait(world, metres - 0.1)
    body.held, world.launch = 0j, body.position
    yield from wait(world, world.chance.uniform(2, 10))


def own_mission(world: World) -> Script:
    begin(world, "own_mission")
    places = [world.plane.latlon(complex(world.chance.choice(world.ways.cells))) for _ in range(4)]
    world.user_items = [MissionItem(WAYPOINT, round(lat, 7), round(lon, 7)) for lat, lon in places]
    world.firmware.store_mission(list(world.user_items))
    yield


def foreign_mission(world: World) -> Script:
    quiet = yield from wait(world, 30, lambda: not world.firmware.transfer and not world.link.sent)
    if not quiet or not can_afford(world, 60) or world.offshore_m < 4 or world.phase != "surveying":
        return
    begin(world, "foreign_mission")
    lat, lon = (round(degrees, 7) for degrees in world.plane.latlon(world.body.position))
    here = MissionItem(LOITER_TIME, lat, lon, round(world.body.height_m), (600.0, 0.0, 0.0, 0.0))
    world.user_items = [here, here._replace(command=LOITER_FOREVER, params=(0.0, 0.0, 0.0, 0.0))]
    world.firmware.store_mission(list(world.user_items))
    noticed = yield from wait(world, world.reaction_s, lambda: Order.RESUME in world.status.orders)
    expect(noticed, "pilot wins", f"another's mission is running: {state(world)}")
    world.overrule()
    yield from wait(world, 15)
    yield from launch(world, hands_back=True)


def zone(world: World) -> Script:
    centre = point_of(complex(world.chance.choice(world.ways.cells)))
    shape = centre.buffer(world.chance.uniform(5, 14), 2, cap_style=world.chance.choice(["round", "square"]))
    yield from _draw(world, "zone", shape)


def zone_across(world: World) -> Script:
    """A bar across the way home, which may or may not leave a way round."""
    way = line_of([world.body.position, *world.ways.between(world.body.position, world.launch)])
    if way.length > 30:
        along_m = way.length * world.chance.uniform(0.4, 1.0)
        middle, before = (place_of(way.interpolate(metres)) for metres in (along_m, along_m - 2))
        across = cmath.rect(world.chance.uniform(10, 45), cmath.phase(middle - before) + math.pi / 2)
        yield from _draw(world, "zone_across", line_of([middle - across, middle + across]).buffer(3, cap_style="flat"))


def _draw(world: World, name: str, shape: Any) -> Script:
    if not can_afford(world, 150):
        return
    begin(world, name)
    zones, margin_m = [*world.zones, shape], world.scenario.margin_m
    # It may be refused, or make the boat hold, only if it leaves no roomy way to the launch.
    water = world.water
    passable = water.deeper_than(LEAST_DEPTH_M + 0.3) if water.hazards else water.outline.buffer(-1.8)
    roomy = passable - shapely.union_all(zones).buffer(margin_m + 1)
    harmless = roomy.geom_type == "Polygon" and shape.distance(point_of(world.launch)) > margin_m + 3
    harmless &= roomy.distance(point_of(world.body.position)) < 1
    if not (yield from _set_zones(world, zones)):
        expect(not harmless, "zones", "a zone that cuts nothing off was refused")
    elif not harmless:
        yield from wait(world, world.reaction_s + 15, lambda: is_home(world))
        expect((yield from _set_zones(world, zones[:-1])), "zones", "taking a zone away was refused")
        still_holds = not (yield from wait(world, world.reaction_s, lambda: world.phase != "paused"))
        if still_holds and Order.RESUME in world.status.orders:
            yield from press(world, Order.RESUME)


def _set_zones(world: World, zones: list[Any]) -> Question:
    assert world.computer.daemon is not None
    world.note(f"operator: sets {len(zones)} zones")
    accepted = yield from is_accepted(world, world.computer.daemon.orders.set_area(None, [*map(world.lonlat, zones)]))
    if accepted:
        world.zones = zones
        world.zones_drawn += [zone for zone in zones if zone not in world.zones_drawn]
    return accepted


def take_over(world: World) -> Script:
    yield from wait(world, 30 * (world.chance.random() < 0.4), lambda: world.firmware.transfer)
    if can_afford(world, 60) and world.phase == "surveying":
        begin(world, "take_over")
        select(world, "loiter")
        yield from wait(world, world.chance.uniform(4, 30))
        yield from hand_back(world)


def drive_away(world: World) -> Script:
    """Into the bay if there is one, or else to anywhere near a shore."""
    ways = world.ways
    place = world.scenario.shore.bay or complex(world.chance.choice(ways.cells[abs(ways.offshore_m - 4.5) < 1.5]))
    way = ways.between(world.body.position, place)
    seconds = 60 + 3600 * ways.wh_along(way) / world.body.cruise_w(world.scenario.speed_mps)
    if can_afford(world, seconds, place) and line_of(way).length < 200 and not world.zones:
        begin(world, "drive_away")
        yield from steer_to(world, place)
        yield from wait(world, 5)
        yield from hand_back(world)


def second_thoughts(world: World) -> Script:
    if not can_afford(world, 90) or world.offshore_m < 4:
        return
    begin(world, "second_thoughts")
    select(world, "loiter")
    offered = yield from wait(world, 15, lambda: Order.RESUME in world.status.orders)
    expect(offered, "orders", f"no hand-back is offered: {state(world)}")
    yield from wait(world, 3)
    yield from press(world, Order.RESUME)
    yield from wait(world, world.chance.choice([0, 0.4, 1.5, 4]))
    if world.chance.random() < 0.5:
        world.note("pilot: disarms")
        world.firmware.set_armed(False)
        world.overrule()
    else:
        select(world, "rtl" if has_straight_way_home(world, 60) else "idle")
    yield from wait(world, 25)
    if not world.firmware.running:
        if world.firmware.armed:
            select(world, "loiter")
            yield from wait(world, 4)
        yield from launch(world, hands_back=True)


def has_straight_way_home(world: World, least_m: float) -> bool:
    """The autopilot's own return goes straight to where it was last armed."""
    home = world.firmware.senses.home
    if home is None or abs(home - world.launch) > 3 or world.from_launch_m < least_m or world.zones:
        return False
    return bool(world.water.outline.covers(line_of([world.body.position, home]).buffer(1.8)))


def pause(world: World) -> Script:
    if Order.PAUSE not in world.status.orders:
        return
    begin(world, "pause")
    yield from press(world, Order.PAUSE)
    yield from wait(world, world.reaction_s, lambda: is_home(world))
    place, seconds = world.body.position, world.chance.choice([20, 60, 150, 150, 600])
    # A way home that has not been tried is rightly priced high, so only a large spare rules out the reserve's call.
    had_spare = can_afford(world, 90) and world.spare_wh > _UNTRIED_DEARER * world.ways.wh_home(place)
    if (yield from wait(world, seconds, lambda: abs(world.body.position - place) > 10 or world.phase != "paused")):
        expect(not (had_spare and can_afford(world, 90)), "pause", f"it ended by itself: {state(world)}")
    elif world.chance.random() < 0.2:
        yield from come_home(world)
    else:
        yield from press(world, Order.RESUME)


def come_home(world: World) -> Script:
    if world.from_launch_m > 10 or Order.COME_HOME in world.status.orders:
        begin(world, "come_home")
        yield from press(world, Order.COME_HOME)
        yield from come_in(world, way_home_s(world))


def list_restarted(world: World) -> Script:
    if (yield from wait(world, 60, lambda: may_select_auto(world, from_top=True))) and can_afford(world, 60):
        begin(world, "list_restarted")
        world.firmware.restart_mission()
        world.surprised_s = world.now
        yield from wait(world, world.reaction_s)


def other_ramp(world: World) -> Script:
    """Far from where it was last seen, or it could not be told from a power cut in mid-outing."""
    ramps = (ramp(world.chance, world.water.outline) for _ in range(10))
    place = next((place for place in ramps if abs(place - world.body.position) > 40), None)
    if place is None or any(each.distance(point_of(place)) < 15 for each in world.zones):
        return
    begin(world, "other_ramp")
    fresh = world.body.percent < 65 or world.chance.random() < 0.6
    world.put_down(place)
    yield from power_cycle(world, fresh_battery=fresh)
    yield from launch(world, hands_back=True)


def other_lake(world: World) -> Script:
    begin(world, "other_lake")
    world.water = Water(point_of(_OTHER_LAKE).buffer(120, 4), world.scenario.bank)
    world.put_down(_OTHER_LAKE)
    yield from power_cycle(world, fresh_battery=True)
    offered = yield from wait(world, 20 + world.reaction_s, lambda: world.phase in ("ready", "preview"))
    expect(not offered, "other lake", "a mission is offered, 1.5 km from its water")
    expect(world.phase == "ashore" and world.status.alarms, "other lake", f"it does not say so: {state(world)}")
    if not world.body.flies and not world.scenario.lossy and world.chance.random() < 0.6:
        yield from arm(world)
        select(world, "mission")
        world.surprised_s = world.now
        yield from wait(world, world.reaction_s + 10)
        held = world.from_launch_m < 30 and abs(world.body.velocity) < 0.3 and world.status.alarms
        expect(held, "other lake", f"the old mission was started, and is not held with an alarm: {state(world)}")


def _pull_in(world: World) -> Script:
    """By hand, the last few metres to the ramp."""
    way = world.launch - world.body.position
    world.body.held = way / max(abs(way), 1.0)
    yield from wait(world, abs(way), lambda: world.from_launch_m < 0.3)
    world.put_down(world.launch)


def go_out_again(world: World) -> Script:
    begin(world, "go_out_again")
    if not world.body.flies and world.chance.random() < 0.5:
        select(world, "idle")
        world.firmware.set_armed(False)
        yield from _pull_in(world)
    yield from wait(world, world.chance.uniform(5, 20))
    yield from wait(world, 30, lambda: not (world.body.flies and world.firmware.armed))
    yield from press(world, Order.START)
    since_m = world.driven_m
    yield from launch(world, hands_back=True)
    went = yield from wait(world, 120 + 2 * world.reaction_s, lambda: world.driven_m > since_m + 50)
    expect(went, "go out again", f"the second outing went {world.driven_m - since_m:.0f} m: {state(world)}")
    yield from come_home(world)


def auto_after_finish(world: World) -> Script:
    select(world, "idle")
    world.firmware.set_armed(False)
    yield from _pull_in(world)
    yield from wait(world, 10)
    if not may_select_auto(world) or world.body.percent < 40:
        return
    begin(world, "auto_after_finish")
    yield from arm(world)
    select(world, "mission")
    world.surprised_s = world.now
    yield from wait(world, world.reaction_s + 20)
    if world.from_launch_m > 10:
        yield from come_home(world)


ACTS: dict[str, Callable[[World], Script]] = {
    act.__name__: act
    for act in (
        *(carried_down, own_mission, foreign_mission, zone, zone_across, take_over, drive_away, second_thoughts),
        *(pause, come_home, list_restarted, other_ramp, other_lake, go_out_again, auto_after_finish),
    )
}
