"""The sounder, the tracker and the monitor together, on a straight run that obeys them."""

from random import Random

import numpy as np
import pytest

from agent.daemon.control.monitors.bottom import BottomTracker
from agent.daemon.control.monitors.drift import Drift
from agent.daemon.control.monitors.shoal import ShoalMonitor
from agent.flags import Flag
from agent.geo import Grid
from agent.profile.sensors import PingSettings
from agent.route.shallows import DepthMap, Soundings
from agent.route.stopping import Stopping
from agent.survey.ingest.clearance import Clearance, clearance_of
from agent.survey.record.store import Sample

LEAST_M, DRAFT_M, BANK_AT_M = 0.7, 0.35, 30.0


def bank(slope, flat_m=4.0):
    return lambda x: flat_m - slope * max(x - BANK_AT_M, 0)


def run(bed, echo=lambda x, depth, chance: depth, *, hz=10, speed=1.5, corner_m=500.0, depths=None, end_m=120, **more):
    """An order takes a second, and the boat brakes at 0.5 m/s². Returns where it stops, if it does, and its speeds."""
    tracker, chance = BottomTracker(), Random(1)
    monitor = ShoalMonitor(LEAST_M, speed, Stopping.unwarned(1 / hz, 0), more.pop("soundings", Soundings()))
    x, now, velocity, orders, speeds = 0.0, 0.0, 0.4, [0.4] * (hz + 1), {}
    while x < min(end_m, corner_m - 0.5):
        heard = echo(x, bed(x), chance)
        tracker.add(Clearance(now, heard and heard + chance.gauss(0, 0.02), complex(velocity), None))
        path = np.array([[x, 0], [corner_m, 0], [corner_m, 99]])
        if tracker.bottom:
            outlook = monitor.look(now, tracker.bottom, path, depths, ends_at_home=False, **more)
            orders.append(min(outlook.speed_mps, speed) if orders[-1] else 0.0)
        if velocity < 0.01:
            return x, speeds
        velocity += np.clip(orders[-hz - 1] - velocity, -0.5 / hz, 0.5 / hz)
        x, now, speeds[round(x)] = x + velocity / hz, now + 1 / hz, velocity
    return None, speeds


@pytest.mark.parametrize("hz", [1, 2, 10])
@pytest.mark.parametrize("speed", [1.0, 2.0, 3.0])
@pytest.mark.parametrize("slope", [1 / 4, 1 / 12, 1 / 40])
def test_it_stops_near_the_least_depth_on_any_bank_within_its_limit(slope, speed, hz):
    bed = bank(slope, 5.0)
    stopped_m, _ = run(bed, hz=hz, speed=speed, end_m=250)
    assert LEAST_M - 0.15 < bed(stopped_m) < LEAST_M + 0.6


@pytest.mark.parametrize("hz", [1, 10])
@pytest.mark.parametrize("flat_m", [1.0, 1.3, 2.0])
def test_over_a_shallow_flat_it_goes_slowly_enough_for_a_bank_that_gives_no_warning(flat_m, hz):
    bed = bank(1 / 4, flat_m)
    stopped_m, speeds = run(bed, hz=hz, speed=3.0)
    assert stopped_m > BANK_AT_M
    assert bed(stopped_m) > DRAFT_M
    assert speeds[25] < 2


def test_a_bank_beyond_the_next_corner_does_not_slow_it():
    stopped_m, speeds = run(bank(1 / 2), corner_m=BANK_AT_M + 3)
    assert stopped_m is None
    assert min(speed for x, speed in speeds.items() if x > 5) == 1.5


def test_the_map_slows_it_before_the_sounder_can():
    grid = Grid(0, -10, 2.0, 10, 60)
    mean = np.array([bank(1 / 2, 2.5)(x) for x, _ in grid.centres()]).reshape(grid.shape)
    speeds = [run(bank(1 / 2, 2.5), depths=depths)[1][31] for depths in (None, DepthMap(grid, mean, 0 * mean))]
    assert speeds[1] < speeds[0] - 0.1


@pytest.mark.parametrize(
    "echo",
    [
        pytest.param(lambda x, depth, chance: 2 * depth if depth < 2 else depth, id="always doubled"),
        pytest.param(lambda x, depth, chance: 2 * depth if chance.random() < 0.4 else depth, id="often doubled"),
        pytest.param(lambda x, depth, chance: None if depth < 2.2 else depth, id="lost while rising"),
        pytest.param(lambda x, depth, chance: 30.0 if chance.random() < 0.1 else depth, id="spikes"),
    ],
)
@pytest.mark.parametrize("hz", [2, 10])
def test_a_false_echo_never_makes_a_bank_look_safe(echo, hz):
    bed = bank(1 / 6)
    assert bed(run(bed, echo, hz=hz)[0]) > LEAST_M - 0.15


@pytest.mark.parametrize(
    "echo",
    [
        pytest.param(lambda x, depth, chance: 0.5 if 40 < x < 40.7 else depth, id="a fish"),
        pytest.param(lambda x, depth, chance: depth - chance.uniform(0.4, 1.4) * (chance.random() < 0.5), id="weed"),
        pytest.param(lambda x, depth, chance: None if x > 40 else depth, id="lost over a flat"),
        pytest.param(lambda x, depth, chance: 2.0 if x > 40 else depth, id="a ledge"),
    ],
)
@pytest.mark.parametrize("hz", [2, 10])
def test_what_is_no_danger_does_not_stop_it(echo, hz):
    assert run(lambda x: 2.6, echo, hz=hz)[0] is None


def test_a_fish_at_half_the_depth_does_not_make_the_bed_a_double_echo():
    tracker = BottomTracker()
    for ping, depth_m in enumerate([1.2] * 10 + [0.6] * 3 + [1.2] * 20):
        tracker.add(Clearance(ping / 2, depth_m, 0j, None))
    assert tracker.bottom.clearance_m == pytest.approx(1.2)


def test_a_second_echo_at_the_foot_of_a_bank_is_not_taken_for_the_bed():
    tracker = BottomTracker()
    for ping, depth_m in enumerate([1.5] * 20 + [1.38, 1.25, 2 * 1.12, 1.0, 0.88]):
        tracker.add(Clearance(ping / 2, depth_m, 1 + 0j, None))
        assert tracker.bottom.bed_m < 1.6
    assert tracker.bottom.bed_m <= 1.25


@pytest.mark.parametrize("carried_m", [3, 6])
def test_it_stops_so_that_the_current_does_not_carry_it_aground_as_it_turns(carried_m):
    bed = bank(1 / 4, 3.0)
    assert bed(run(bed, hz=2, drift=Drift(carried_m / 12 + 0j, 12.0))[0] + carried_m) > DRAFT_M


def earlier_pass(until_m, depth_m):
    soundings = Soundings()
    for x in np.arange(0.0, until_m):
        soundings.add(-100.0, np.array([x, 2.0]), depth_m(x), LEAST_M + 0.2)
    return soundings


def test_a_current_does_not_slow_it_over_water_that_it_has_sounded():
    _, speeds = run(lambda x: 2.0, drift=Drift(0.6 + 0j, 12.0), soundings=earlier_pass(80, lambda x: 2.0))
    assert speeds[60] == pytest.approx(1.5, abs=0.06)
    assert speeds[100] < 1.0


def test_the_end_of_an_earlier_pass_is_no_licence_to_be_carried_aground():
    bed = bank(1 / 6, 2.0)
    stopped_m, _ = run(bed, drift=Drift(0.3 + 0j, 12.0), soundings=earlier_pass(37, bed))
    assert bed(stopped_m + 3.6) > DRAFT_M


def test_weed_that_reaches_the_hull_stops_it_though_the_bed_is_deep():
    stopped_m, _ = run(lambda x: 3.0, lambda x, depth, chance: 0.5 if x > 40 and chance.random() < 0.5 else depth)
    assert 40 < stopped_m < 50


@pytest.mark.parametrize(
    ("raw", "value", "flags", "depth_m", "level_m"),
    [
        (1.0, 2.6, 0, 1.1, -1.5),
        (1.0, 1.1, Flag.NO_WATER_LEVEL, 1.1, None),
        (0.2, 0.3, Flag.LOW_CONFIDENCE | Flag.OUT_OF_RANGE, 0.3, None),
        (7.0, 7.1, Flag.LOW_CONFIDENCE, None, None),
        (0.0, None, Flag.ZERO, None, None),
    ],
    ids=["below a datum", "no gauge", "blind zone", "lost", "no echo"],
)
def test_clearance_is_the_water_that_is_there_now(raw, value, flags, depth_m, level_m):
    sounder = PingSettings(type="ping", name="ping", port="/dev/ttyUSB0", draft_m=0.1)
    ping = clearance_of(Sample(5.0, "ping", "depth", raw, value, 52.0, 15.0, int(flags)), sounder)
    assert (ping.depth_m, ping.level_m) == pytest.approx((depth_m, level_m))


def test_double_echoes_after_fish_do_not_make_a_bank_look_deep():
    tracker = BottomTracker()
    for ping in range(28):
        depth_m = 4.2 - 0.13 * ping
        heard_m = 0.5 if ping in (12, 15, 18) else 2 * depth_m if ping > 18 else depth_m
        tracker.add(Clearance(ping / 2, heard_m, 1.3 + 0j, None))
        assert ping < 19 or tracker.bottom.bed_m < depth_m + 0.3
