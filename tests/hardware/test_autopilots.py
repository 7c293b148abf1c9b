"""One set of behaviours, asked of both firmwares and both vehicles."""

import pytest

from hardware.autopilots import autopilot_of
from hardware.exchange import ExchangeError, Failure
from hardware.items import Role
from hardware.mav import COMPANION, mav
from tests.hardware.wire import Wire

OLD = [60, 60 + 60j, 60j]
NEW = [60, 90 - 30j, 30 - 30j]
WRITES = ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM_INT", "MISSION_SET_CURRENT")


@pytest.fixture(params=["ardupilot boat", "ardupilot copter", "px4 boat", "px4 copter"])
def wire(request):
    return Wire(*request.param.split())


def places(wire):
    """Those steered for, less a take-off at home."""
    return wire.targets[wire.targets[0] == 0 :]


def test_it_is_met_as_its_companion_and_asked_for_its_streams(wire):
    wire.wait(3)
    assert wire.autopilot.name.lower() in type(wire.firmware).__name__.lower()
    assert wire.autopilot.flies == wire.firmware.body.flies
    assert {(message.get_srcSystem(), message.get_srcComponent()) for message in wire.sent} == {(1, COMPANION)}
    assert {message.type for message in wire.sent if message.get_type() == "HEARTBEAT"} == {18}
    *_, before, last = wire.craft.telemetry.history.fixes
    assert last.time_s - before.time_s == pytest.approx(0.1)


def test_loading_moves_nothing_and_launching_arms_only_if_asked(wire):
    mode = wire.firmware.mode
    wire.do(wire.autopilot.load(wire.peer, wire.mission(OLD)))
    assert (wire.firmware.mode, wire.firmware.armed) == (mode, False)
    wire.do(wire.autopilot.launch(wire.peer, arm=False))
    assert (wire.firmware.mode, wire.firmware.armed) == (wire.autopilot.mission_mode, False)


def test_a_refusal_to_arm_is_named(wire):
    wire.do(wire.autopilot.load(wire.peer, wire.mission(OLD)))
    wire.firmware.senses.gps_fault = "stale"
    with pytest.raises(ExchangeError, match="ARM_DISARM: denied"):
        wire.do(wire.autopilot.launch(wire.peer, arm=True))


def test_a_mission_is_driven_at_its_speed_and_ends_at_home_with_no_companion(wire):
    wire.set_off(OLD)
    assert wire.finish_alone() and places(wire) == [*OLD, 0]
    assert wire.firmware.runner.speed_mps == 4


def test_at_the_end_a_boat_holds_station_in_a_current_and_a_copter_has_landed(wire):
    wire.set_off([20])
    wire.finish_alone()
    wire.firmware.body.current = 0.4
    wire.wait(30)
    assert abs(wire.firmware.body.position) < 4 and wire.firmware.armed != wire.autopilot.flies


def test_a_swap_goes_straight_on_to_the_new_mission(wire):
    wire.set_off(OLD)
    wire.steer_for(60)
    wire.do(wire.swap(NEW))
    assert wire.do(wire.autopilot.still_ours(wire.peer, wire.progress))
    assert wire.finish_alone() and places(wire) == [*NEW, 0]


def test_the_active_item_is_the_new_missions_as_soon_as_it_is_the_one_on_board(wire):
    wire.set_off([10, 20, 30, *OLD])
    wire.steer_for(60)
    wire.do(wire.swap(NEW))
    assert wire.progress.seq == wire.firmware.runner.seq


@pytest.mark.parametrize("seed", range(2))
def test_a_swap_on_a_bad_link_steers_for_no_stale_waypoint(wire, seed):
    wire.random.seed(seed)
    wire.set_off([900, *OLD])
    wire.steer_for(900)
    wire.spoil()
    for _ in range(3):
        try:
            wire.do(wire.swap([900, *NEW]))
            break
        except ExchangeError as error:
            assert error.failure is not Failure.FOREIGN
    assert wire.finish_alone() and places(wire) == [900, *NEW, 0]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_boat_that_waits_at_home_sets_off_again(autopilot):
    wire = Wire(autopilot)
    wire.set_off([20])
    assert wire.finish_alone()
    wire.wait(6)
    wire.do(wire.swap(NEW))
    assert wire.finish_alone() and places(wire) == [20, 0, *NEW, 0]


def test_a_ground_stations_mission_of_the_same_length_is_noticed_and_not_overwritten(wire):
    wire.set_off(OLD)
    wire.steer_for(60)
    wire.upload_from_the_ground(wire.autopilot.whole_mission(*wire.mission([-60, -60j, -30])[:2]))
    wire.wait(1)
    wire.sent.clear()
    with pytest.raises(ExchangeError, match=Failure.FOREIGN):
        wire.do(wire.swap(NEW))
    assert not [message for message in wire.sent if message.get_type() in WRITES]


def test_a_restarted_companion_knows_its_own_mission_from_another(wire):
    wire.set_off(OLD)
    wire.steer_for(60)
    (old,) = wire.autopilot.banks
    wire.do(wire.swap(NEW))
    new = wire.autopilot.banks[0]
    wire.restart_companion()
    wire.wait(1)
    assert wire.do(wire.autopilot.recognise(wire.peer, wire.progress, [new, old]))
    assert wire.autopilot.bank_at(wire.progress.seq) is new
    wire.do(wire.swap([60, 40j]))
    assert wire.finish_alone() and places(wire) == [60, 40j, 0]


def test_a_stop_is_held_and_can_be_cut_short(wire):
    autopilot, body = wire.autopilot, wire.firmware.body
    wire.do(autopilot.load(wire.peer, wire.mission([20], dwell_s=300, dip=True)))
    wire.do(autopilot.launch(wire.peer, arm=True))
    wire.wait(30)
    assert abs(body.position - 20) < 2 and body.height_m == pytest.approx(2 * autopilot.flies, abs=0.1)
    assert autopilot.banks[0].at(wire.progress.seq).role is Role.DWELL
    wire.do(autopilot.end_dwell(wire.peer, wire.progress))
    onward = wire.progress.seq
    wire.do(autopilot.end_dwell(wire.peer, wire.progress))  # asked once too often
    assert wire.firmware.runner.seq == onward
    wire.until(lambda: abs(body.position) < 15, most_s=20)
    assert body.height_m == pytest.approx(6 * autopilot.flies, abs=0.3)


def test_after_a_reboot_time_goes_on_and_the_streams_come_back(wire):
    craft, offset_s = wire.craft, wire.firmware.now - wire.craft.now
    wire.firmware.reboot()
    wire.wait(4.5)
    assert not craft.connected
    wire.wait(20)
    *_, before, last = craft.telemetry.history.fixes
    assert craft.clock.reboots == 1 and last.time_s - before.time_s == pytest.approx(0.1)
    assert wire.firmware.now - craft.now == pytest.approx(offset_s, abs=0.2)


def test_a_slow_link_is_measured_and_waited_for():
    wire = Wire()
    offset_s, wire.delay_s = wire.firmware.now - wire.craft.now, 0.6
    wire.wait(15)
    assert wire.craft.clock.round_trip_s == pytest.approx(1.2, abs=0.15) and wire.peer.timeout_s > 1.5
    assert wire.firmware.now - wire.craft.now == pytest.approx(offset_s, abs=0.1)


@pytest.mark.parametrize(
    ("vehicle", "firmware"),
    [(mav.MAV_TYPE_FIXED_WING, 3), (mav.MAV_TYPE_SUBMARINE, 3), (mav.MAV_TYPE_VTOL_TILTROTOR, 12), (11, 0)],
)
def test_what_cannot_be_steered_is_not_taken(vehicle, firmware):
    assert autopilot_of(mav.MAVLink_heartbeat_message(vehicle, firmware, 0, 0, 0, 3)) is None
