import tomllib
from contextlib import closing

import pytest

from agent.season import blueos
from agent.season.finder import Finder, Places
from agent.season.profile_file import ProfileFile
from agent.setup.discovery.probe import Device
from tests.season.aboard import write_profile
from tests.season.blueos import BlueOS

AUTOPILOT = Device("/dev/fc", "autopilot", "ArduPilot boat", 57600, {"vehicle": "boat", "rangefinder": "downward"})
PING = Device("/dev/moved", "ping", "Ping", 115200)
THERMOMETER = Device("/dev/rtd", "ezo", "EZO", 9600, {"circuit": "temperature"})


def finder_with(*devices, places=None):
    finder = Finder(places or Places())
    finder.devices = {each.port: each for each in devices}
    return finder


def test_a_ping_that_blueos_also_gives_the_autopilot_is_one_sounder():
    finder = finder_with(AUTOPILOT, PING, places=Places(ping_service="set"))
    assert [each["type"] for each in tomllib.loads(finder.first_profile("x"))["sensors"]] == ["ping"]
    assert finder_with(AUTOPILOT).missing() == [] and finder_with(PING).missing() == ["autopilot"]


def test_looking_again_moves_a_port_adds_a_sensor_and_keeps_the_rest(tmp_path):
    file = ProfileFile(write_profile(tmp_path))
    autopilot = Device("/dev/fc", "autopilot", "ArduPilot boat", 57600, {"vehicle": "boat"})
    profile = file.replace(finder_with(autopilot, PING, THERMOMETER).brought_up_to_date(file.text(), file.load()))
    assert (profile.link.address, profile.link.baud) == ("/dev/fc", 57600)
    assert [(each.name, each.port, each.draft_m) for each in profile.sensors] == [
        ("sonar", "/dev/moved", 0.1),
        ("temperature", "/dev/rtd", None),
    ]
    assert "# measured in May" in file.text()
    assert finder_with().brought_up_to_date(file.text(), profile) == file.text()


@pytest.mark.parametrize(
    ("sonars", "ports"),
    [
        ([{"driver_status": {"udp_port": 9091}}, {"driver_status": {}}, {}], ["udp://127.0.0.1:9091"]),
        ([{"driver_status": {"udp_port": "9090 "}}], []),
        ({"detail": "starting"}, []),
    ],
)
def test_the_ping_service_is_read_whatever_it_holds(sonars, ports):
    with closing(BlueOS(0)) as stand_in:
        stand_in.sonars = sonars
        assert blueos.sonar_ports(stand_in.url) == ports
