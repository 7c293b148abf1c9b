"""`leadline-sim bench worlds`, as a user runs it."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import shapely
from rich.console import Console

from sitl.benches import worlds
from sitl.study import Study
from sitl.worlds import draw_scenario, read_outline
from sitl.worlds.broken import expect
from sitl.worlds.checks import Vehicle


def bench(folder, *arguments, hash_seed=0):
    command = [sys.executable, "-m", "sitl", "bench", *arguments, "--out", str(folder)]
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    return subprocess.run(command, capture_output=True, text=True, env=environment, cwd=Path(__file__).parents[2])


def test_the_same_seeds_give_one_digest_however_they_are_shared_out(tmp_path):
    seeds = "worlds", "--first-seed", "12", "--count", "2", "--json"
    one, two = (json.loads(bench(tmp_path, *seeds, "--jobs", str(n), hash_seed=n).stdout) for n in (1, 2))
    assert one["worlds"] == 2 and one["simulated_s"] > 300
    assert one | {"cpu_s": 0} == two | {"cpu_s": 0}


def test_a_broken_seed_says_what_broke_and_how_to_replay_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Vehicle, "step", lambda self: expect(self._world.driven_m < 5, "aground", "on purpose"))
    console = Console(record=True)
    first = worlds.run(Study(tmp_path, [], False, 12, console), count=2, jobs=1)
    assert first["broken"] == [12, 13]
    said = console.export_text()
    assert "seed 13: aground: on purpose" in said
    assert (tmp_path / "world-13.png").read_bytes().startswith(b"\x89PNG")
    timeline = (tmp_path / "world-13.txt").read_text()
    assert "autopilot: mission, armed" in timeline and "NAV_WAYPOINT" in timeline

    replay = shlex.split(said.rpartition("replay: ")[2].splitlines()[0])
    assert replay == ["leadline-sim", "bench", "worlds", "--first-seed", "13", "--count", "1", "--keep"]
    again = worlds.run(Study(tmp_path, [], False, 13, console), count=1, keep=True)
    assert timeline == (tmp_path / "world-13.txt").read_text() and timeline in console.export_text()
    assert again["digest"] != first["digest"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [(("faults", "--count", "3"), "only for `bench worlds`"), (("worlds", "--outlines", "none.kml"), "none.kml")],
)
def test_bad_input_is_refused_in_one_line(tmp_path, arguments, complaint):
    done = bench(tmp_path, *arguments)
    assert done.returncode == 2 and complaint in done.stderr and "Traceback" not in done.stderr


def test_shores_are_cut_from_a_given_outline(tmp_path):
    lake = shapely.Point(13, 52).buffer(0.01) - shapely.Point(13.004, 52).buffer(0.003)
    (tmp_path / "lake.geojson").write_text(shapely.to_geojson(lake))
    outlines = [read_outline(tmp_path / "lake.geojson")]
    pieces = [shore for seed in range(20) if (shore := draw_scenario(seed, outlines).shore).kind == "real"]
    assert pieces
    for shore in pieces:
        assert shore.outline.buffer(-1.5).contains(shapely.Point(shore.launch.real, shore.launch.imag))
