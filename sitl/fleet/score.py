"""Judges a fleet's run by the true tracks, the wires, and the files that the base left."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.geo import length
from agent.survey import Store
from sitl.fleet.flotilla import Flotilla
from sitl.fleet.muster import delivery, largest_gap_m, least_separation_m
from sitl.harness.rig import Rig
from sitl.harness.score import map_on_field, stored, timing, track_of
from sitl.scene import Outcome

_LAUNCH_M = 5.0


def score_fleet(fleet: Flotilla) -> dict[str, Any]:
    folder, rigs = fleet.folder / "survey", fleet.rigs
    first = next(iter(rigs.values()))
    tracks = {name: track_of(rigs[name]) for name in sorted(rigs, key=lambda name: name in fleet.lost)}
    lines = [track[:, 1:3] for track in tracks.values()]
    missions = sum(rig.radio.missions_uploaded for rig in rigs.values())
    whole = Outcome(fleet.scene, np.vstack(lines), stored(folder, first)[1], *map_on_field(folder, first), missions)
    whole.write(fleet.folder.parent)
    main = {(name, sensor.name, sensor.quantity) for name, rig in rigs.items() for sensor in rig.emulators}
    with Store(folder) as store:
        count = sum((row.vehicle, row.sensor, row.quantity) in main for _, row in store.samples())
        splits = sum(event.name == "split" for _, event in store.events())
    each = {name: _vehicle(fleet, name, rig, whole) for name, rig in rigs.items()}
    away_s = np.concatenate(
        [track[np.linalg.norm(track[:, 1:3] - track[0, 1:3], axis=1) > _LAUNCH_M, 0] for track in tracks.values()]
    )
    figures = whole.figures()
    return {
        "readings_sent": sum(sensor.readings_sent for rig in rigs.values() for sensor in rig.emulators),
        "readings_stored": count,
        **delivery(
            folder, {name: rig.setup.out / "survey" for name, rig in fleet.afloat.items() if name not in fleet.ashore}
        ),
        "readings_mapped": figures["samples"],
        "missions_uploaded": missions,
        **{key: sum(own[key] for own in each.values()) for key in ("track_m", "outside_m", "stopped_s")},
        "home_m": max(rig.home_m for rig in fleet.afloat.values()),
        **{key: figures[key] if np.isfinite(figures[key]) else None for key in ("rmse", "expected_rmse", "inside_95")},
        "survey_s": float(np.ptp(away_s)) if len(away_s) else 0.0,
        "min_separation_m": least_separation_m(list(tracks.values())),
        "largest_gap_m": largest_gap_m(fleet.scene, lines),
        "splits": splits,
        "radio_bytes_per_s": fleet.channel.bytes.total() / fleet.now,
        "daemon_peak_mib": max(rig.daemon.peak_mib for rig in rigs.values()),
        "base_peak_mib": fleet.base.peak_mib,
        "vehicles": each,
        "results": str(folder / "results"),
    }


def _vehicle(fleet: Flotilla, name: str, rig: Rig, whole: Outcome) -> dict[str, Any]:
    line = track_of(rig)[:, 1:3]
    np.savetxt(rig.setup.out / "track.csv", line, "%.4f", ",", header="x,y", comments="")
    return {
        "speed_mps": rig.setup.cruise_mps,
        "sensor": rig.setup.sensors[0],
        "track_m": round(length(line), 1),
        "outside_m": round(replace(whole, track=line).outside_m, 1),
        "stopped_s": round(timing(rig)["stopped_s"], 1),
        "plans_made_alone": rig.daemon.log.read_text(errors="replace").count('"event": "planning_alone"'),
        "radio_bytes": fleet.channel.bytes[name],
    }
