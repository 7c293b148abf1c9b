"""A vehicle with no way home but the one that it came by."""

import pytest
import shapely

from agent.runtime.status import Order
from sitl.worlds.operator import arm, come_in, is_accepted, launch, press, steer_to, wait
from tests.control.days import plain_world, play

POND, BAR = shapely.box(0, 0, 150, 50), shapely.box(50, -5, 60, 55)


def behind_the_bar(folder, **changes):
    world = plain_world(folder, POND, 10 + 4j, **changes)
    play(world, launch(world))
    assert play(world, wait(world, 400, lambda: world.body.position.real > 90))
    return world


def close_the_bar(world):
    """As a fleet's base may, which is not refused."""
    world.computer.daemon.waters.set_zones([world.lonlat(BAR)])
    assert play(world, wait(world, 10, lambda: world.holding and "route" in world.status.alarms))


def test_the_operators_zone_is_refused(tmp_path):
    world = behind_the_bar(tmp_path)
    assert not play(world, is_accepted(world, world.computer.daemon.orders.set_area(None, [world.lonlat(BAR)])))
    assert "cut the vehicle off" in world.timeline[-1][1]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_it_holds_with_an_alarm_until_it_is_told_to_go_back_the_way_it_came(tmp_path, autopilot):
    world = behind_the_bar(tmp_path, autopilot=autopilot)
    close_the_bar(world)
    held_at = world.body.position
    assert not play(world, wait(world, 120, lambda: abs(world.body.position - held_at) > 5))
    play(world, press(world, Order.COME_HOME))
    play(world, come_in(world, 600))
    assert not world.status.alarms


def test_it_goes_on_once_the_way_is_open_again(tmp_path):
    world = behind_the_bar(tmp_path)
    close_the_bar(world)
    world.computer.daemon.waters.set_zones([])
    play(world, come_in(world, 900))
    assert world.driven_m > 630


def test_the_reserve_sends_it_back_unasked(tmp_path):
    world = behind_the_bar(tmp_path, battery_wh=9, budget={"battery_wh": 9, "cruise_w": 50, "reserve_percent": 20})
    close_the_bar(world)
    assert not play(world, wait(world, 60, lambda: not world.holding))
    assert play(world, wait(world, 4000, lambda: not world.holding))
    play(world, come_in(world, 600))
    assert world.body.percent > 20


def test_a_ditch_that_the_pilot_has_driven_is_the_way_home_even_after_a_restart(tmp_path):
    ditch = shapely.LineString([(20, 5), (20, -30), (40, -30)]).buffer(1.7, cap_style="square")
    world = plain_world(tmp_path, POND | ditch, 39 - 30j, budget={"distance_m": 300, "reserve_percent": 20})
    assert play(world, wait(world, 30, lambda: "no way 3.5 m wide" in world.status.alarms.get("launch", "")))
    play(world, arm(world))
    play(world, steer_to(world, 30 + 25j))
    play(world, launch(world))
    play(world, wait(world, 30))
    world.computer.cut_power()
    world.computer.start(world.now)
    play(world, come_in(world, 600))
    assert world.driven_m > 300
