"""The clock, the position history and the vehicle's state, on made-up messages."""

import math

import pytest

from hardware.clock import Clock
from hardware.history import Attitude, Fix, History
from hardware.mav import mav
from hardware.telemetry import Telemetry


def fix(time_s, lat=52.0, lon=13.0, north_mps=0.0, east_mps=0.0, fix_type=3):
    return Fix(time_s, lat, lon, 30, 0, north_mps, east_mps, fix_type)


def history_of(*fixes):
    history = History()
    for each in fixes:
        history.add_fix(each)
    return history


def battery(id=0, millivolts=(4000, 4000, 4000), centiamps=1000, percent=80):
    cells = [*millivolts, *[65535] * (10 - len(millivolts))]
    return mav.MAVLink_battery_status_message(id, 0, 0, 0, cells, centiamps, -1, -1, percent)


def test_survey_time_is_the_autopilots_however_fast_the_wall_runs():
    clock = Clock(1000)
    times = [clock.hear(500 + 10 * step, 1000 + 0.1 * step) for step in range(4)]
    assert times == pytest.approx([0, 10, 20, 30]) and clock.now(1000.8) == pytest.approx(30.5)


def test_a_late_message_keeps_its_own_time_and_does_not_set_the_clock_back():
    clock = Clock(0)
    clock.hear(100, 0)
    clock.hear(102, 2)
    assert clock.hear(101, 2.1) == 1 and clock.now(2.1) == pytest.approx(2.1) and clock.reboots == 0


@pytest.mark.parametrize("boot_s", [100, 2**32 / 1000 - 1], ids=["reboot", "wrap"])
def test_time_goes_on_when_the_autopilots_starts_again_and_the_date_waits_to_be_told(boot_s):
    clock = Clock(0)
    clock.hear(boot_s, 0)
    clock.hear_utc(1.8e9, boot_s)
    assert clock.utc(5) == pytest.approx(1.8e9 + 5, abs=1e-3)
    assert clock.hear(2, 12) == 12 and clock.utc(12) is None and clock.reboots == 1


def test_a_restarted_daemon_counts_the_time_that_it_was_away():
    assert Clock(7, time_s=300, boot_s=400).hear(460, 8) == 360
    assert Clock(7, time_s=300, boot_s=400).hear(20, 8) >= 300


def test_a_position_is_interpolated_with_the_worse_of_its_fixes():
    history = history_of(*(fix(time_s, 52 + time_s * 1e-4, fix_type=6 - time_s) for time_s in range(4)))
    assert history.fix_at(0.25).lat == pytest.approx(52.000025, abs=1e-9) and history.fix_at(0.25).fix_type == 5
    assert history.fix_at(0).lat == 52 and history.fix_at(2.5).lat == pytest.approx(52.00025, abs=1e-9)


def test_there_is_no_position_before_the_first_fix_in_a_gap_or_long_after_the_last():
    history = history_of(fix(10), fix(11), fix(20), fix(21), fix(15))
    assert [history.fix_at(time_s) is not None for time_s in (9, 10.5, 15, 20.5, 22, 25)] == [0, 1, 0, 1, 1, 0]


def test_just_after_the_last_fix_the_position_is_reckoned():
    reckoned = history_of(fix(0, 60, 13, north_mps=1.1132, east_mps=1.1132)).fix_at(1)
    assert (reckoned.lat, reckoned.lon) == pytest.approx((60.00001, 13.00002), abs=1e-8)


def test_longitude_and_heading_go_the_short_way_round():
    history = history_of(fix(0, lon=179.9999), fix(1, lon=-179.9997))
    history.add_attitude(Attitude(0, 0, 0, math.radians(170)))
    history.add_attitude(Attitude(1, 0, 0, math.radians(-150)))
    assert history.fix_at(0.5).lon == pytest.approx(-179.9999, abs=1e-9)
    assert math.degrees(history.attitude_at(0.5).yaw_rad) == pytest.approx(-170)


def test_the_history_is_bounded_and_reaches_back_as_far_as_a_sensor_may_lag():
    history = history_of(*(fix(step / 10) for step in range(5000)))
    assert len(history.fixes) < 1000 and history.fix_at(499.9 - 59)


@pytest.mark.parametrize(
    ("fix_type", "lat_e7", "gps_age_s", "trusted"),
    [(3, 52e7, 0, True), (2, 52e7, 0, False), (3, 0, 0, False), (3, 52e7, 20, False), (3, 2**31 - 1, 0, False)],
)
def test_a_position_counts_only_with_a_fresh_3d_fix(fix_type, lat_e7, gps_age_s, trusted):
    telemetry = Telemetry(Clock(0))
    telemetry.hear(mav.MAVLink_gps_raw_int_message(0, fix_type, 0, 0, 0, 0, 0, 0, 0, 255), 0)
    telemetry.hear(mav.MAVLink_global_position_int_message(5000, int(lat_e7), 0, 0, 0, 0, 0, 0, 0), gps_age_s)
    assert bool(telemetry.fix(gps_age_s)) == trusted and telemetry.satellites is None


def test_energy_is_summed_from_the_first_battery_alone_and_unknowns_stay_unknown():
    telemetry = Telemetry(Clock(0))
    telemetry.hear(battery(centiamps=-1, percent=-1), 0)
    assert (telemetry.battery.percent, telemetry.battery.used_wh) == (None, None)
    for second in range(61):
        telemetry.hear(battery(), second)
        telemetry.hear(battery(id=1, percent=5), second)
    assert (telemetry.battery.percent, telemetry.battery.used_wh) == (80, pytest.approx(2))
