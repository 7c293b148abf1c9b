"""The whole daemon, on water that its outline gets wrong."""

import json
import sqlite3

import numpy as np
import shapely

from agent.route.shallows import Shoal
from agent.runtime.status import Order
from sitl.worlds.checks import Shallows
from sitl.worlds.hazards import Hazards, Patch
from sitl.worlds.operator import come_in, is_accepted, launch, press, wait
from tests.control.days import plain_world, play

POND = shapely.box(0, 0, 130, 60)


def shallows(world):
    return world.computer.daemon.waters.site.shoals


def at_a_sandbank(folder):
    world = plain_world(folder, POND, 10 + 8j, bank=0.25, hazards=Hazards(POND, Patch(70 + 30j, 8.0)))
    play(world, launch(world))
    assert play(world, wait(world, 400, lambda: "Backing" in world.status.words))
    return world


def test_it_stops_and_backs_off_with_no_planner_and_no_new_water(tmp_path):
    world = plain_world(tmp_path, POND, 10 + 8j, bank=0.25, hazards=Hazards(POND, Patch(70 + 30j, 14.0)))
    play(world, launch(world))
    world.computer.environment.workers[-1].hung = True
    world.computer.environment._busy_until_s = 1e9
    assert play(world, wait(world, 400, lambda: "Backing" in world.status.words), Shallows(world))
    stopped_at = world.body.position
    play(world, wait(world, 120), Shallows(world))
    assert world.holding
    assert 8 < abs(world.body.position - stopped_at) < 25


def test_shallows_outlive_a_restart_until_the_operator_clears_them(tmp_path):
    world = at_a_sandbank(tmp_path)
    play(world, wait(world, 20))
    play(world, press(world, Order.PAUSE))
    world.computer.cut_power()
    world.computer.start(world.now)
    play(world, wait(world, 20))
    orders, place = world.computer.daemon.orders, shallows(world)[0].representative_point()
    assert not play(world, is_accepted(world, orders.clear_shallows(place.y + 0.01, place.x)))
    assert play(world, is_accepted(world, orders.clear_shallows(place.y, place.x)))
    assert play(world, wait(world, 5, lambda: not any(each.contains(place) for each in shallows(world))))


def test_a_disc_that_an_earlier_release_gave_up_stays_closed(tmp_path):
    world = at_a_sandbank(tmp_path)
    disc = world.lonlat(shapely.Point(110, 45).buffer(8, 3))
    world.computer.cut_power()
    with sqlite3.connect(world.computer.survey / "survey.sqlite") as store:
        store.execute("DELETE FROM meta WHERE key = 'shallows'")
        store.execute("UPDATE meta SET value = ? WHERE key = 'shoals'", [json.dumps([disc.__geo_interface__])])
    world.computer.start(world.now)
    assert play(world, wait(world, 400, lambda: sum(each.area for each in shallows(world)) > 1.5 * disc.area))
    assert any(each.contains(disc.centroid) for each in shallows(world))


def test_a_school_of_fish_closes_nothing_for_good(tmp_path):
    world = plain_world(tmp_path, POND, 10 + 4j)
    play(world, launch(world))
    assert play(world, wait(world, 200, lambda: world.driven_m > 60 and abs(world.body.velocity) > 1.4))
    world.water.echo_m = lambda *_: 0.5
    assert play(world, wait(world, 4, lambda: "Backing" in world.status.words))
    del world.water.echo_m
    assert play(world, wait(world, 5, lambda: shallows(world)))
    assert play(world, wait(world, 60, lambda: not shallows(world)))


def test_it_leaves_a_ramp_that_is_shallower_than_its_limit_and_comes_back_to_it(tmp_path):
    world = plain_world(tmp_path, POND, 40 + 5j, bank=1 / 12, hazards=Hazards(POND.buffer(12)))
    play(world, launch(world))
    assert play(world, wait(world, 200, lambda: world.from_launch_m > 40), Shallows(world))
    play(world, press(world, Order.COME_HOME))
    play(world, come_in(world, 300), Shallows(world))
    assert not world.status.alarms


def test_when_the_water_has_gone_from_the_way_home_it_holds_and_says_so(tmp_path):
    world = plain_world(tmp_path, POND, 40 + 4j, bank=0.25, hazards=Hazards(POND))
    play(world, launch(world))
    assert play(world, wait(world, 200, lambda: world.from_launch_m > 40 and world.offshore_m > 20))
    world.water.hazards = Hazards(POND, Patch(world.launch, 8.0))
    play(world, press(world, Order.COME_HOME))
    assert play(world, wait(world, 900, lambda: "route" in world.status.alarms))
    assert not play(world, wait(world, 60, lambda: world.water.depth_m(world.body.position, world.offshore_m) < 0.5))


def test_a_way_back_that_was_never_driven_is_no_place_to_pause(tmp_path):
    world = at_a_sandbank(tmp_path)
    navigator = world.computer.daemon.supervisor._navigator
    assert play(world, wait(world, 200, lambda: world.status.words == "Surveying." and abs(world.body.velocity) > 1))
    navigator.back_off(np.array([world.computer.daemon.waters.home] * 2), 0.0, was_homeward=False)
    play(world, wait(world, 2))
    paused_at = world.body.position
    play(world, press(world, Order.PAUSE))
    assert not play(world, wait(world, 60, lambda: abs(world.body.position - paused_at) > 15))


def test_it_keeps_off_a_shoal_that_another_boat_has_met(tmp_path):
    world = plain_world(tmp_path, POND, 10 + 4j, budget={"distance_m": 400, "reserve_percent": 20})
    play(world, launch(world))
    daemon = world.computer.daemon
    daemon.supervisor.shallows.share([Shoal(*daemon.waters.frame.to_xy(*world.plane.latlon(80 + 30j)), 0.0, 0.25)])
    play(world, come_in(world, 600))
    assert min(abs(at - (90 + 30j)) for _, at, _ in world.track) > 12
    assert max(at.real for _, at, _ in world.track) > 105
