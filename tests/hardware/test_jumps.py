"""Positions that jump, and motion that must not be taken for a jump. Points are east + north × i, in metres."""

import cmath
import math
from random import Random
from typing import NamedTuple

import pytest

from hardware.clock import Clock
from hardware.jumps import LONGEST_DOUBT_S
from hardware.mav import mav
from hardware.telemetry import Telemetry
from sitl.autopilot.runner import Plane

PLANE = Plane((52.0, 13.0))


class Seen(NamedTuple):
    time_s: float
    in_doubt: bool
    off_m: float
    """From the truth to the position that control is given."""
    steps: int


def cruising(time_s):
    return 1.5 * cmath.exp(0.02j * time_s)


def between(start_s, end_s, error_m):
    return lambda time_s: error_m * (start_s <= time_s < end_s)


def drive(error, velocity=cruising, *, receiver=None, bent=None, hz=10, loss=0.0, fix_type=lambda _: 3, seconds=100):
    """`error` is the autopilot's and `receiver` its GPS's, if that gives a velocity. `bent` adds to the autopilot's."""
    telemetry, chance, at, seen = Telemetry(Clock(0.0)), Random(0), 0j, []
    for tick in range(10 * seconds):
        time_s, ms = tick / 10, 100 * tick
        speed = velocity(time_s)
        at += (speed + velocity(time_s - 0.1)) / 20
        if tick % max(5, 10 // hz) == 0 and not (tick and chance.random() < loss):
            place = (round(1e7 * each) for each in PLANE.latlon(at + (receiver(time_s) if receiver else 0)))
            course = round(9000 - 100 * math.degrees(cmath.phase(speed))) % 36000
            motion = (round(100 * abs(speed)), course) if receiver else (65535, 65535)
            raw = mav.MAVLink_gps_raw_int_message(1000 * ms, fix_type(time_s), *place, 0, 0, 0, *motion, 12)
            telemetry.hear(raw, time_s)
        if tick % (10 // hz) == 0 and not (tick and chance.random() < loss):
            place = (round(1e7 * each) for each in PLANE.latlon(at + error(time_s)))
            said = 100 * (speed + (bent(time_s) if bent else 0))
            speeds = round(said.imag), round(said.real), 0
            telemetry.hear(mav.MAVLink_global_position_int_message(ms, *place, 0, 0, *speeds, 0), time_s)
            if fix := telemetry.fix(time_s, 0.01):
                seen.append(Seen(time_s, fix.in_doubt, abs(PLANE.point(fix.lat, fix.lon) - at), fix.steps))
    return seen


def doubted(seen):
    times_s = [each.time_s for each in seen if each.in_doubt]
    return (times_s[0], times_s[-1]) if times_s else None


@pytest.mark.parametrize("hz", [1, 10])
@pytest.mark.parametrize("with_receiver", [False, True])
@pytest.mark.parametrize(("error_m", "seconds"), [(3j, 4), (3, 25), (-12, 4), (30 + 40j, 20)])
def test_a_jump_is_in_doubt_while_it_lasts_and_control_keeps_the_true_place(error_m, seconds, with_receiver, hz):
    jump = between(20, 20 + seconds, error_m)
    seen = drive(jump, receiver=jump if with_receiver else None, hz=hz, seconds=60)
    assert doubted(seen) == pytest.approx((20, 20 + seconds - 1 / hz))
    assert max(each.off_m for each in seen) < 0.5 and seen[-1].steps == 0


def test_a_boat_at_rest_can_jump_too():
    assert doubted(drive(between(20, 24, 5), lambda _: 0j)) == pytest.approx((20, 23.9))


@pytest.mark.parametrize("with_receiver", [False, True])
def test_a_step_that_stays_is_accepted_and_so_is_its_end(with_receiver):
    jump = between(20, 70, 12)
    seen = drive(jump, receiver=jump if with_receiver else None)
    assert doubted(seen) == pytest.approx((20, 20 + LONGEST_DOUBT_S), abs=0.2)
    assert seen[600].off_m == pytest.approx(12, abs=0.1) and seen[-1].off_m < 0.1 and seen[-1].steps == 2


def test_a_step_that_comes_with_an_rtk_fix_is_accepted_at_once():
    seen = drive(between(0, 23, 4), receiver=between(0, 20, 4), fix_type=lambda time_s: 3 if time_s < 20 else 6)
    assert doubted(seen) is None and seen[-1].steps == 1


def test_a_ramp_is_found_by_the_receiver_though_the_autopilot_bends_its_velocity_to_fit():
    def ramp(time_s):
        return 1.5 * (min(max(time_s - 20, 0), 2) - min(max(time_s - 26, 0), 2))

    seen = drive(ramp, receiver=between(20, 26, 3), bent=lambda time_s: 10 * (ramp(time_s) - ramp(time_s - 0.1)))
    assert doubted(seen) == pytest.approx((20.7, 27.3), abs=0.2) and max(each.off_m for each in seen) < 1.2


def test_a_ramp_against_the_velocity_is_found_without_the_receiver():
    seen = drive(lambda time_s: max(0, 12 - 3 * abs(time_s - 24)))
    assert doubted(seen) == pytest.approx((20.6, 27.3), abs=0.4) and max(each.off_m for each in seen) < 2.2


@pytest.mark.parametrize("seconds", [4, 60])
def test_a_jump_that_the_autopilot_ignores_costs_no_readings(seconds):
    assert doubted(drive(lambda _: 0, receiver=between(20, 20 + seconds, 12))) is None


MOTIONS = {
    "cruising": cruising,
    "pivots": lambda time_s: 1j ** (time_s // 12) * min(1.5, max(0, 0.7 * (time_s % 12 - 4))),
    "sudden stops": lambda time_s: 3.0 * (time_s % 10.3 < 5) + 0j,
    "copter": lambda time_s: complex(max(-12, min(12, 25 * math.sin(time_s / 5))), 0.1),
    "carried": lambda time_s: 1 + 0.6 * math.sin(11 * time_s) + 0.5j * math.sin(5.5 * time_s),
}


@pytest.mark.parametrize(("hz", "loss"), [(10, 0), (10, 0.5), (1, 0), (1, 0.3)])
@pytest.mark.parametrize("motion", MOTIONS)
def test_no_true_motion_is_a_jump(motion, hz, loss):
    def wander(time_s):
        return 1.5 * math.sin(time_s / 15) + 1j * math.sin(time_s / 7)

    assert doubted(drive(wander, MOTIONS[motion], receiver=wander, hz=hz, loss=loss)) is None


@pytest.mark.parametrize("hz", [1, 10])
def test_a_noisy_receiver_is_learnt_and_its_jumps_still_show(hz):
    chance, jump = Random(1), between(60, 64, 12)

    def error(time_s):
        return complex(chance.gauss(0, 0.7), chance.gauss(0, 0.7)) + jump(time_s)

    assert doubted(drive(error, receiver=error, hz=hz)[5 * hz :]) == pytest.approx((60, 64 - 1 / hz))


def test_positions_with_no_velocity_are_followed():
    assert doubted(drive(lambda _: 0, lambda time_s: 1.5 * (time_s > 20) + 0j, bent=between(20.01, 100, -1.5))) is None


def test_after_a_restart_the_autopilot_may_be_anywhere():
    telemetry = Telemetry(Clock(0.0))
    for wall_s, boot_ms, lat in [(0, 90_000, 52), (0.1, 90_100, 52), (0.2, 90_200, 52), (2, 9000, 53)]:
        telemetry.hear(mav.MAVLink_gps_raw_int_message(0, 3, 0, 0, 0, 0, 0, 0, 0, 12), wall_s)
        telemetry.hear(mav.MAVLink_global_position_int_message(boot_ms, lat * 10**7, 0, 0, 0, 0, 0, 0, 0), wall_s)
    assert (telemetry.fix(2).lat, telemetry.fix(2).in_doubt) == (53, False)
