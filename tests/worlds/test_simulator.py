"""The simulated vehicle is as unkind as a real one."""

import pytest

from hardware.items import LOITER_FOREVER, WAYPOINT, MissionItem
from hardware.mav import mav
from hardware.sensors.ping import frame
from sitl.autopilot import make_firmware
from sitl.sensors.ping import PingEmulator


def booted(autopilot="ardupilot", vehicle="twin"):
    firmware = make_firmware(autopilot, vehicle, (52.0, 13.0), 10.0)
    firmware.take("test")
    firmware.hear("test", mav.MAVLink_request_data_stream_message(1, 1, 0, 1, 1))
    run(firmware, 11)
    return firmware


def run(firmware, seconds):
    """Returns the last message of each kind."""
    for _ in range(round(10 * seconds)):
        firmware.step(0.1)
    return {message.get_type(): message for message in firmware.take("test")}


def set_off(firmware, *places):
    items = [MissionItem(WAYPOINT, *firmware.plane.latlon(complex(place))) for place in places]
    firmware.store_mission([*items, items[-1]._replace(command=LOITER_FOREVER)])
    firmware.set_armed(True)
    firmware.set_mode(firmware.modes["mission"])


def home_of(firmware):
    home = run(firmware, 2)["HOME_POSITION"]
    return firmware.plane.point(home.latitude / 1e7, home.longitude / 1e7)


def test_a_boat_stops_where_it_grounds():
    firmware = booted()
    firmware.body.floats = lambda at: at.imag < 10
    set_off(firmware, 30j)
    run(firmware, 40)
    assert firmware.body.aground and firmware.body.position == pytest.approx(10j, abs=0.2)


@pytest.mark.parametrize(("onward", "stops"), [(20 + 20j, True), (5 + 40j, False)])
def test_it_stops_to_pivot_only_at_a_sharp_corner(onward, stops):
    firmware = booted()
    set_off(firmware, 20j, onward)
    run(firmware, 10)
    speeds = []
    for _ in range(200):
        firmware.step(0.1)
        speeds.append(abs(firmware.body.velocity))
    assert firmware.runner.seq == 2 and (min(speeds) < 0.05) == stops


@pytest.mark.parametrize("flow", [{"current": 0.4j}, {"wind": 8j}])
def test_power_depends_on_heading(flow):
    watts = []
    for place in (100j, -100j):
        firmware = booted()
        vars(firmware.body).update(flow)
        set_off(firmware, place)
        run(firmware, 30)
        assert abs(firmware.body.velocity) == pytest.approx(1, abs=0.05)
        watts.append(firmware.body.power_w)
    assert watts[1] > 4 * watts[0]


def test_a_rovers_home_is_carried_with_it_until_it_is_armed():
    firmware = booted()
    firmware.body.held = 1 + 0j
    run(firmware, 20)
    firmware.set_armed(True)
    run(firmware, 20)
    assert home_of(firmware) == pytest.approx(20, abs=0.2)
    firmware.body.held = 0j
    firmware.set_armed(False)
    assert home_of(firmware) == pytest.approx(42, abs=0.2)


def test_a_copters_home_moves_only_when_it_is_armed():
    firmware = booted(vehicle="copter")
    firmware.body.position = 20 + 0j
    assert home_of(firmware) == pytest.approx(0, abs=0.1)
    firmware.set_armed(True)
    assert home_of(firmware) == pytest.approx(20, abs=0.1)


def test_a_restart_counts_the_battery_from_full_but_the_voltage_is_true():
    firmware = booted()
    full = run(firmware, 2)["BATTERY_STATUS"]
    firmware.body.used_wh = 6.0
    before = run(firmware, 2)["BATTERY_STATUS"]
    firmware.reboot()
    after = run(firmware, 10)["BATTERY_STATUS"]
    assert (before.battery_remaining, after.battery_remaining) == (39, 99)
    assert after.current_consumed < 5 < before.current_consumed
    assert after.voltages[0] == pytest.approx(before.voltages[0], abs=10)
    assert after.voltages[0] < 0.9 * full.voltages[0]


def test_an_autopilot_may_report_no_percentage():
    firmware = booted()
    firmware.senses.reports_percent = False
    assert run(firmware, 2)["BATTERY_STATUS"].battery_remaining == -1


@pytest.mark.parametrize(
    ("cause", "text", "state", "charge"),
    [
        ("Radio", "Radio Failsafe", mav.MAV_STATE_CRITICAL, mav.MAV_BATTERY_CHARGE_STATE_OK),
        ("Battery", "Battery 1 is low", mav.MAV_STATE_ACTIVE, mav.MAV_BATTERY_CHARGE_STATE_LOW),
    ],
)
def test_a_rovers_failsafe_shows_as_the_real_one_does(cause, text, state, charge):
    firmware = booted()
    set_off(firmware, 30j)
    firmware.failsafe(cause, "rtl")
    heard = run(firmware, 2)
    assert heard["STATUSTEXT"].text.startswith(text)
    assert (heard["HEARTBEAT"].custom_mode, heard["HEARTBEAT"].system_status) == (11, state)
    assert heard["BATTERY_STATUS"].charge_state == charge


@pytest.mark.parametrize(("mis_restart", "seq"), [(False, 2), (True, 1)])
def test_mis_restart_starts_the_list_again_when_auto_is_selected(mis_restart, seq):
    firmware = booted()
    firmware.mis_restart = mis_restart
    set_off(firmware, 5j, 50j)
    run(firmware, 20)
    firmware.set_mode(firmware.modes["loiter"])
    firmware.set_mode(firmware.modes["mission"])
    assert run(firmware, 1.5)["MISSION_CURRENT"].seq == seq


def test_a_boat_that_stops_short_never_reaches_its_last_waypoint():
    firmware = booted()
    firmware.runner.short_m = 1.5
    set_off(firmware, 5j, 20j)
    run(firmware, 90)
    assert firmware.runner.seq == 2 and firmware.body.position == pytest.approx(18.5j, abs=0.3)


@pytest.mark.parametrize(("range_m", "confidence"), [(0.25, 0), (0.35, 100)])
def test_the_sounder_has_no_confidence_in_its_blind_zone(range_m, confidence):
    sounder = PingEmulator()
    sounder.blind_m = 0.3
    answer = sounder.exchange(frame(6, (1211).to_bytes(2, "little")), 0.0, lambda: range_m)
    assert answer[12] == confidence
