"""What else may be heard on the link: the autopilot's own alarms, another vehicle, another companion."""

import json

import pytest
import shapely

from hardware.clock import Clock
from hardware.craft import Craft
from hardware.link import Link, make_codec, pack, unpack
from hardware.mav import mav
from hardware.ports import Address
from sitl.harness.wires import WireEnd
from sitl.worlds import operator
from tests.control.days import plain_world, play

POND = shapely.box(0, 0, 160, 130)


def with_another_vehicle(world):
    link = world.computer.daemon.craft.link
    receive, beat = link.receive, mav.MAVLink_heartbeat_message(11, 3, 0, 0, 3, 3)
    pack(make_codec(2, 1), beat)
    link.receive = lambda wall_s: [*receive(wall_s), beat]


def test_neither_of_two_vehicles_gets_a_mission(tmp_path):
    world = plain_world(tmp_path, POND, 20 + 8j)
    play(world, operator.wait(world, 2))
    with_another_vehicle(world)
    play(world, operator.wait(world, 60))
    assert len(world.runner.items) <= 1 and "link.system_id" in world.status.alarms["link"]


def test_one_that_comes_later_does_not_stop_the_survey_even_after_a_restart(tmp_path):
    world = plain_world(tmp_path, POND, 20 + 8j)
    play(world, operator.launch(world))
    play(world, operator.wait(world, 20))
    world.computer.shut_down()
    world.computer.start(world.now)
    with_another_vehicle(world)
    play(world, operator.wait(world, 40))
    assert world.phase == "surveying" and not world.status.alarms


def test_the_autopilots_critical_words_reach_the_page_for_a_while(tmp_path):
    world = plain_world(tmp_path, POND, 20 + 8j)
    play(world, operator.wait(world, 15))
    world.firmware._tell("PreArm: Compass not calibrated", mav.MAV_SEVERITY_CRITICAL)
    world.firmware._tell("EKF3 IMU0 is using GPS", mav.MAV_SEVERITY_INFO)
    play(world, operator.wait(world, 2))
    assert world.status.alarms == {"autopilot": "The autopilot says: PreArm: Compass not calibrated"}
    play(world, operator.wait(world, 40))
    assert not world.status.alarms


def test_a_boat_that_a_fence_disarms_outside_the_area_keeps_its_alarm(tmp_path):
    world = plain_world(tmp_path, POND, 20 + 8j)
    play(world, operator.launch(world))
    play(world, operator.wait(world, 20))
    world.computer.daemon.waters.water.is_outside = lambda position: True
    assert play(world, operator.wait(world, 5, lambda: "outside" in world.status.alarms))
    world.firmware.set_armed(False)
    play(world, operator.wait(world, 60))
    assert "outside" in world.status.alarms


@pytest.mark.parametrize(("firmware", "answers"), [(mav.MAV_AUTOPILOT_PX4, 0), (mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 1)])
def test_px4s_clock_is_left_to_other_companions_and_our_component_can_be_another(firmware, answers):
    wire, codec = WireEnd(), make_codec(1, 1)
    craft = Craft(Link(Address("tcp", "127.0.0.1", 1), None, lambda _: wire), Clock(0.0), component=192)
    wire.waiting += pack(codec, mav.MAVLink_heartbeat_message(11, firmware, 0, 0, 3, 3))
    wire.waiting += pack(codec, mav.MAVLink_timesync_message(0, 12345))
    craft.receive(1.0), craft.link.flush()
    sent = unpack(make_codec(0, 0), bytes(wire.written))
    assert sum(each.get_type() == "TIMESYNC" and each.tc1 != 0 for each in sent) == answers
    assert {each.get_srcComponent() for each in sent} == {192}
    assert craft.peer.for_us(mav.MAVLink_mission_ack_message(1, 192, 0))


def test_the_launch_chooses_the_lake_among_several_in_the_areas_file(tmp_path):
    world = plain_world(tmp_path, POND, 20 + 8j)
    world.computer.shut_down()
    (path,) = tmp_path.glob("*.geojson")
    lakes = world.lonlat(shapely.MultiPolygon([POND, shapely.box(900, 0, 1500, 500)]))
    path.write_text(json.dumps(shapely.geometry.mapping(lakes)))
    world.computer.start(world.now)
    play(world, operator.launch(world))
    assert world.computer.daemon.waters.outline.area == pytest.approx(POND.area, rel=0.01)
