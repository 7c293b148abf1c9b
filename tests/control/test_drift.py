import cmath
import math

import pytest

from agent.daemon.control.monitors.drift import DriftMonitor


def after_a_lap(drift, pivot_deg_s, compass_error_deg=0):
    monitor, now, angle = DriftMonitor(), 0.0, 0.0
    for _ in range(4):
        for through_mps, rate, seconds in ((1.5, 0, 30), (0.0, math.radians(pivot_deg_s), 120 / pivot_deg_s)):
            for _ in range(round(10 * seconds)):
                now, angle = now + 0.1, angle + rate / 10
                shown = cmath.rect(1, angle + math.radians(compass_error_deg))
                monitor.update(now, shown, cmath.rect(through_mps, angle) + drift)
    return monitor


@pytest.mark.parametrize(("pivot_deg_s", "carried_m"), [(15, 6 - 3.6j), (60, 1.5 - 0.9j)])
def test_it_learns_how_far_half_a_turn_carries_it(pivot_deg_s, carried_m):
    assert after_a_lap(0.5 - 0.3j, pivot_deg_s).drift.carried_m == pytest.approx(carried_m, abs=0.7)


def test_a_poor_compass_in_still_water_makes_little_drift():
    assert abs(after_a_lap(0j, 15, compass_error_deg=8).drift.carried_m) < 2


def test_a_boat_that_only_slides_sideways_is_making_no_way():
    monitor = DriftMonitor()
    monitor.update(0.0, 1j, 0.8 + 0.4j)
    assert monitor.drift.is_making_way
    monitor.update(0.1, 1j, 0.8 + 0j)
    assert not monitor.drift.is_making_way


def test_one_that_creeps_across_a_current_is():
    monitor, heading = after_a_lap(0.6j, 15), cmath.rect(1, math.radians(-55))
    monitor.update(200.0, heading, 0.6 * heading + 0.6j)
    assert monitor.drift.is_making_way
