import json
from dataclasses import replace

import pytest
import shapely

from agent.fleet.base.station import Station
from agent.profile.base import BaseProfile
from agent.survey import Store
from sitl.field import generated_lake
from sitl.fleet.channel import reserved_port
from sitl.scene import Scene


@pytest.fixture(scope="session")
def scene():
    return replace(Scene.of(generated_lake(), shoreline=True), budget_m=1600.0)


@pytest.fixture
def port():
    with reserved_port() as number:
        yield number


@pytest.fixture
def base_profile(tmp_path, scene):
    outline = scene.field.frame.unproject(scene.field.area.polygon)
    (tmp_path / "area.geojson").write_text(json.dumps(shapely.geometry.mapping(outline)))
    (tmp_path / "base").mkdir()
    tables = {
        "survey": {"folder": "base"},
        "area": {"file": "area.geojson"},
        "fleet": {"vehicles": ["heron", "otter"], "listen": ["tcp/127.0.0.1:7447"]},
    }
    return BaseProfile.model_validate(tables, context={"folder": tmp_path})


@pytest.fixture
def base_store(base_profile):
    with Store(base_profile.survey.folder, create=True) as store:
        yield store


@pytest.fixture
def station(base_profile, base_store):
    return Station(base_profile, base_store)
