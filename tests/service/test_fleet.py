"""`leadline check` and `install`, for a base and for a fleet's vehicle."""

import json
import re
from pathlib import Path

import pytest
import shapely

from agent.fleet.protocol.keys import make_keys
from agent.fleet.protocol.radio import Listener
from agent.profile.base import load_any
from agent.setup.preflight import listening
from agent.survey import Store
from sitl.fleet.channel import reserved_port
from tests.service.test_install import USER, analyze, needs_systemd, settings_of


@pytest.fixture
def base(tmp_path):
    """A base's profile, with its keys and its area."""
    folder = tmp_path / "ashore"
    make_keys(folder / "keys", ["heron", "retired"])
    (folder / "lake.geojson").write_text(shapely.to_geojson(shapely.box(13, 52, 13.004, 52.002)))
    with reserved_port() as port:
        (folder / "base.toml").write_text(
            f"""survey.folder = "surveys/first"
            area.file = "lake.geojson"
            [fleet]
            vehicles = ["heron", "otter"]
            listen = ["tls/127.0.0.1:{port}"]
            keys = "keys/base"
            """
        )
        yield folder / "base.toml"


def findings(leadline, profile):
    checks = json.loads(leadline("check", profile, "--json", "--wait-s", 6)[1])["checks"]
    return {each["name"]: f"{each['verdict']}: {each['found']} | {each['mend']}" for each in checks}


def test_a_sound_base_passes_and_nothing_is_written(base, leadline):
    checks = findings(leadline, base)
    assert list(checks) == ["radio", "area", "disk", "survey"] and all(text[:4] == "pass" for text in checks.values())
    assert "6.11 ha" in checks["area"] and not (base.parent / "surveys").exists()


@pytest.mark.parametrize(
    ("old", "new", "name", "words"),
    [
        ("keys/base", "keys/heron", "radio", "the keys of heron"),
        ("[fleet]", "[fleet]\nbaud = 4800", "radio", "warn: .* carries 1 vehicles"),
        ("lake.geojson", "pond.geojson", "area", "fail: .*pond.geojson"),
        ("[fleet]", "area.margin_m = 200\n[fleet]", "area", "fail: no water is left"),
        ("surveys/first", "aboard", "survey", "fail: .* a vehicle's survey"),
    ],
)
def test_each_fault_of_a_base_is_named(base, leadline, old, new, name, words):
    (base.parent / "aboard").mkdir()
    with Store(base.parent / "aboard", create=True) as store:
        store.write(meta={"profile": {"link": {}}})
    base.write_text(base.read_text().replace(old, new))
    troubles = {key: text for key, text in findings(leadline, base).items() if not text.startswith("pass")}
    assert list(troubles) == [name] and re.search(words, troubles[name])


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("heron", "heron", "pass: "),
        ("retired", "retired", "fail: no base answers"),
        ("otter", "heron", "keys of heron"),
    ],
)
def test_a_vehicle_hails_its_base_without_joining(base, make_bench, leadline, monkeypatch, name, keys, words):
    settings, bench, reports = load_any(base).fleet, make_bench(), []
    monkeypatch.setattr(listening, "time", bench)
    profile = bench.profile()
    table = f"\n[fleet]\nname = '{name}'\nconnect = ['{settings.listen[0]}']\nkeys = '{base.parent / 'keys' / keys}'"
    profile.write_text(profile.read_text() + table)
    with Listener(settings, reports.append):
        assert words in findings(leadline, profile)["fleet"]
    assert reports == []


def test_a_bases_profile_is_not_taken_for_a_vehicles(base, leadline):
    status, _, errors = leadline("run", base)
    assert status == 2 and "leadline base" in errors


@needs_systemd
def test_a_base_is_installed_beside_a_vehicles_service(base, tmp_path, leadline):
    unit = Path(json.loads(leadline("install", base, "--root", tmp_path, "--user", USER, "--json")[1])["unit"])
    assert unit.name == "leadline-base.service" and analyze("verify", unit) == (0, "")
    assert settings_of(unit)["ExecStart"].endswith(f' base "{base}"')
