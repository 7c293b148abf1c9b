"""One message with the mend, and nothing uploaded."""

import json
from contextlib import ExitStack

import pytest
import shapely

from agent.errors import InputError
from sitl.harness import Setup
from sitl.harness.rig import Rig
from tests.system.bench import small_scene


def outline(rig, polygon):
    (rig.setup.out / "other.geojson").write_text(json.dumps(shapely.geometry.mapping(rig.frame.unproject(polygon))))
    rig.profile["area"]["file"] = "other.geojson"


def no_sensor_port(rig):
    rig.profile["sensors"][0]["port"] = str(rig.setup.out / "nothing")


def no_autopilot_port(rig):
    rig.profile["link"]["address"] = str(rig.setup.out / "nothing")


def misspelt_key(rig):
    rig.profile["vehicle"]["speed_mph"] = 2


def unknown_planner(rig):
    rig.profile["planner"]["name"] = "lawnmover"


def unknown_option(rig):
    rig.profile["planner"]["options"] = {"gaol": "contour"}


def crossed_outline(rig):
    outline(
        rig, shapely.Polygon(rig.scene.start + 100 * shapely.get_coordinates(shapely.box(-1, -1, 1, 1))[[0, 2, 1, 3]])
    )


def far_home(rig):
    outline(rig, shapely.Point(rig.scene.start + 700).buffer(100))


def tiny_budget(rig):
    rig.profile["budget"]["distance_m"] = 5


# A real port's complaint, and how a process ends on a refusal at its start or from its maths.
IN_A_PROCESS = no_sensor_port, no_autopilot_port, unknown_planner, unknown_option


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (no_sensor_port, "sensor 'ping'.*nothing"),
        (no_autopilot_port, "correct link.address"),
        (misspelt_key, "speed_mph.*speed_mps"),
        (unknown_planner, "lawnmover.*lawnmower"),
        (unknown_option, "gaol.*goal"),
        (crossed_outline, "crosses itself"),
        (far_home, "home is 890 m outside the area"),
        (tiny_budget, "too small to go out and back: raise it"),
    ],
)
def test_it_is_refused_before_any_upload(tmp_path, spoil, words):
    with ExitStack() as stack:
        rig = Rig(Setup(small_scene(), tmp_path, virtual=spoil not in IN_A_PROCESS), stack, print)
        spoil(rig)
        rig.start()
        with pytest.raises(InputError, match=words):
            while rig.now < 600:
                rig.step(rig.speedup())
    assert rig.radio.commands_s == []
    assert "Traceback" not in rig.daemon.log.read_text()
