from pathlib import Path

import pytest

from agent.profile import Profile, load_profile
from agent.setup.discovery.draft import draft_profile
from agent.setup.discovery.probe import Device
from agent.setup.preflight.shallows import judge_shallows

CONFIGS = Path(__file__).parents[2] / "configs"


def profile(**vehicle):
    sensors = [{"type": "ping", "name": "ping", "port": "/dev/ttyUSB0", "draft_m": 0.1}]
    tables = {"survey": {"folder": "survey"}, "link": {"address": "udpin:127.0.0.1:14550"}, "sensors": sensors}
    return Profile.model_validate(tables | {"budget": {"minutes": 10}, "vehicle": vehicle}, context={"folder": CONFIGS})


@pytest.mark.parametrize(
    ("vehicle", "verdict", "words"),
    [
        ({"min_depth_m": 0.7}, "pass", "1 in 4"),
        ({}, "warn", "set vehicle.min_depth_m"),
        ({"min_depth_m": 0.35}, "warn", "blind in less than 0.40 m"),
        ({"min_depth_m": 0.7, "speed_mps": 3.0}, "warn", "lower vehicle.speed_mps to 2.1"),
        ({"min_depth_m": 0.7, "speed_mps": 2.1}, "pass", "slows in less than 2"),
    ],
)
def test_the_check_says_whether_it_can_stop_for_a_bank(vehicle, verdict, words):
    finding = judge_shallows(profile(**vehicle))
    assert finding.verdict == verdict
    assert words in finding.found + finding.mend


@pytest.mark.parametrize("name", ["blueboat-ping", "boat-nmea", "fleet-boat", "px4", "sitl"])
def test_every_boats_profile_passes_it(name):
    finding = judge_shallows(load_profile(CONFIGS / f"{name}.toml"))
    assert (finding.verdict, "keeps out of" in finding.found) == ("pass", True)


@pytest.mark.parametrize(("kind", "facts", "min_depth_m"), [("ping", {}, 0.7), ("ezo", {"circuit": "ph"}, None)])
def test_init_sets_a_least_depth_for_a_boat_with_a_sounder(tmp_path, kind, facts, min_depth_m):
    (tmp_path / "boat.toml").write_text(draft_profile([Device("/dev/ttyUSB0", kind, "A sensor", 9600, facts)])[0])
    assert load_profile(tmp_path / "boat.toml").vehicle.min_depth_m == min_depth_m
