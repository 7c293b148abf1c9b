"""What a jump may not do to the books, the launch and the record."""

import math

import numpy as np
import pytest
import shapely

from agent.daemon.control.monitors.launch import Launch, LaunchMonitor, Sighting
from agent.flags import Flag
from agent.geo import Frame
from agent.profile.model import AreaSettings
from agent.survey.record.store import Store
from sitl.worlds.operator import launch, wait
from tests.control.days import plain_world, play

POND = shapely.box(0, 0, 120, 80)


def test_jumps_are_flagged_and_told_once_and_are_neither_track_nor_spent(tmp_path):
    world = plain_world(tmp_path, POND, 10 + 6j)
    spent_m = []

    def day():
        yield from launch(world)
        yield from wait(world, 20)
        books = world.computer.daemon.supervisor.observer.accounting.books
        for error_m in (-200 + 0j, 0j, 12j, 0j):
            world.firmware.senses.gps_error = error_m
            yield from wait(world, 8)
        spent_m.append((books.spent.driven_m, world.driven_m, world.now))
        world.firmware.senses.gps_error = 8 + 8j
        yield from wait(world, 40)
        spent_m.append((books.spent.driven_m, world.driven_m, world.now))

    play(world, day())
    trail = world.computer.daemon.waters.trail.points()
    world.computer.shut_down()
    assert [each[0] for each in spent_m] == pytest.approx([each[1] for each in spent_m], abs=3)
    with Store(world.computer.survey) as store:
        track = [world.plane.point(each.lat, each.lon) for _, each in store.track() if each.time_s < spent_m[0][2]]
        jumped = [each for _, each in store.samples() if each.flags & Flag.POSITION_JUMP]
        warnings = [each.name for _, each in store.events() if each.level == "warning"]
    assert np.abs(np.diff(track)).max() < 3 and np.hypot(*np.diff(trail, axis=0).T).max() < 15
    assert len(jumped) == pytest.approx(2 * (8 + 8 + 30), abs=4) and warnings == ["position_jump"]
    assert world.plane.point(jumped[1].antenna_lat, jumped[1].antenna_lon).real < -80


@pytest.mark.parametrize(("stays", "launch_at"), [(True, (30, 6)), (False, (10, 6))])
def test_a_launch_that_was_fixed_during_a_jump_moves_only_if_the_jump_stays(stays, launch_at):
    frame, monitor = Frame("EPSG:32633"), LaunchMonitor(Launch(), AreaSettings(), 1.5, flies=False)
    origin = np.array([500_000.0, 5_800_000.0])
    sightings = [((10, 6), False, True, 0), ((10, 6), True, True, 0), ((10, 9), True, True, 0)]
    for now, (at, armed, in_doubt, steps) in enumerate([*sightings, ((10 + 20 * stays, 9), True, False, stays)]):
        seen = Sighting(now, None, origin + at, not armed, armed, None, False, armed, False, False, in_doubt, steps)
        monitor.update(seen, frame, shapely.transform(POND, lambda xy: xy + origin))
    assert math.dist(frame.to_xy(*monitor.launch.latlon) - origin, launch_at) < 0.01
