"""A first profile, with comments on what the owner must still measure or decide."""

import json
import re
from collections import Counter
from collections.abc import Sequence

from agent.setup.discovery.device import Device

_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
_NO_SENSORS, _SOUNDERS = ("autopilot", "unusable"), {"ping", "s500", "nmea", "deeper", "autopilot"}
_HELPERS = ("temperature", "celsius", "bar30")
_HEAD = """\
# Written by `leadline init`. Paths count from this file's folder.
# Read it through, then try everything with `leadline check` before the first launch.

[survey]
folder = "survey"  # an unfinished survey here is resumed; name a new folder for each

[area]
# With neither file nor fence, draw the area on the page.
# file = "lake.geojson"  # or .plan, .kml, .kmz, .gpx, .shp, .poly, .waypoints
# fence = true  # take the fence that is on the autopilot
margin_m = 5.0  # keep this far from every edge
# shoreline = true  # the outline is a shore, where depth falls toward zero

[budget]
# Whichever limit comes first ends the survey. The live battery always counts.
minutes = 10  # short, for a first run
# distance_m = 3000
reserve_percent = 20
"""
_SURFACE = """\
[vehicle]
speed_mps = 1.5
"""
_LEAST_DEPTH = "min_depth_m = 0.7  # keep out of shallower water: twice the draft or more\n"
_MULTIROTOR = """\
[vehicle]
speed_mps = 5.0
altitude_m = 10.0  # above home

# For a probe that is dipped at each stop:
# [dwell]
# altitude_m = 2.0
# tolerance = 5.0  # settled readings agree this well
"""
_PLACE = [
    "# forward_m = 0.0  # measure these from the GPS antenna",
    "# right_m = 0.0",
    "# latency_s = 0.0  # the report estimates it from where tracks cross",
]
_SOUNDER = [
    "# draft_m = 0.1  # measure it: the transducer's depth under the surface",
    "# sound_speed_mps = 1482  # fresh water at 20 °C; left out, depths stay as the sounder gives them",
]


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pattern(line: str) -> str:
    """Matches lines like this one, and takes the first number."""
    first, *rest = (r"\s+".join(map(re.escape, re.split(r"\s+", part))) for part in _NUMBER.split(line.strip()))
    return rf"{first}\s*(?P<value>[-+0-9.]+)" + r"\s*[-+0-9.]+".join(rest)


def _sensor(device: Device, name: str) -> str:
    lines = ["[[sensors]]", f'type = "{device.kind}"', f'name = "{name}"']
    if device.kind != "autopilot":
        lines.append(f"port = {_text(device.port)}")
        lines += [f"baud = {device.baud}"] * bool(device.baud)
        lines += [f"{key} = {device.facts[key]}" for key in ("unit",) if key in device.facts]
        lines += [f"{key} = {_text(device.facts[key])}" for key in ("parity", "adapter") if key in device.facts]
    match device.kind:
        case "ezo":
            lines.append(f'circuit = "{device.facts["circuit"]}"')
            lines += [f"address = {device.facts['address']}"] if "address" in device.facts else []
            if device.facts["circuit"] in ("conductivity", "oxygen"):
                lines.append("# water_temperature_c = 18.0  # needed, unless a sensor measures it")
        case "exo":
            measures = sorted(device.facts["measures"].split(), key=lambda name: name in ("temperature", "probe_depth"))
            lines.append(f"measures = {json.dumps(measures)}  # the main one first")
        case "aquatroll":
            lines.append('measures = ["conductivity", "temperature", "oxygen", "ph"]  # the main one first')
        case "sdi12":
            lines += [f"address = {_text(device.facts['address'])}", 'values = ["value"]  # name each, in its order']
        case "bar30":
            lines.append("# air_hpa = 1013.25  # what it reads out of the water")
        case "celsius":
            pass
        case "ascii":
            lines.append(f"# It printed: {device.facts['line']}")
            lines.append(f"pattern = {_text(_pattern(device.facts['line']))}  # rename 'value' to what it measures")
        case "modbus":
            lines.append('registers = [{ quantity = "temperature", address = 0, format = "float32" }]')
            lines = ["# Take the registers from the probe's manual, then uncomment:", *(f"# {line}" for line in lines)]
        case _:
            lines += _SOUNDER
    about = "The autopilot's downward rangefinder" if device.kind == "autopilot" else device.about
    return "\n".join([f"# {about}", *lines, *_PLACE, ""])


def _link(autopilot: Device | None) -> str:
    if autopilot is None:
        return '[link]\n# No autopilot was found: set its device or its address.\naddress = "udpin:127.0.0.1:14550"\n'
    baud = f"baud = {autopilot.baud}\n" if autopilot.baud else ""
    system = f"system_id = {autopilot.facts.get('system', 1)}  # no other vehicle on the link is ever steered\n"
    if "others" in autopilot.facts or "system" not in autopilot.facts:
        system = f"# {system}"
    return f"[link]\n# {autopilot.about}\naddress = {_text(autopilot.port)}\n{baud}{system}"


def draft_profile(devices: Sequence[Device], head: str = _HEAD) -> tuple[str, list[str]]:
    """The profile's text, and what must be done by hand before it is right."""
    autopilots = [device for device in devices if device.kind == "autopilot"]
    autopilot = autopilots[0] if autopilots else None
    sensors = [each for device in devices for each in (device, *device.beside) if each.kind not in _NO_SENSORS]
    if autopilot and "rangefinder" in autopilot.facts:
        sensors.append(autopilot)
    # The first sensor steers the survey: a sounder, or else anything but a thermometer.
    sensors.sort(key=lambda each: (each.kind not in _SOUNDERS, each.facts.get("circuit", each.kind) in _HELPERS))

    kinds, flies = {device.kind for device in sensors}, bool(autopilot and autopilot.facts["vehicle"] == "copter")
    has_sounder = bool(kinds & _SOUNDERS)
    vehicle = _MULTIROTOR if flies else _SURFACE + ("" if has_sounder else "# ") + _LEAST_DEPTH
    tables = [head, _link(autopilot), vehicle]
    used: Counter[str] = Counter()
    for device in sensors:
        name = device.facts.get("circuit", "rangefinder" if device is autopilot else device.kind)
        used[name] += 1
        tables.append(_sensor(device, name if used[name] == 1 else f"{name}-{used[name]}"))
    if not sensors:
        example = _sensor(Device("/dev/ttyUSB0", "ping", "No sensor was found. For example:", 115200), "ping")
        tables.append(re.sub(r"(?m)^(?=[^#\n])", "# ", example))

    chores = {
        "set link.address: no autopilot was found": not autopilots,
        "check link.address: several autopilots answered, and the first was taken": len(autopilots) > 1,
        "set link.system_id: several vehicles are on the link": bool(autopilot and "others" in autopilot.facts),
        "name the SDI-12 probe's values": "sdi12" in kinds,
        "add a [[sensors]] table: no sensor was found": not sensors,
        "fill in the Modbus probe's registers, and uncomment its table": "modbus" in kinds,
        "name the text instrument's values in its pattern": "ascii" in kinds,
        "measure the sounder's draft_m": has_sounder,
        "check vehicle.min_depth_m against the boat's draft": has_sounder and not flies,
        "set the area, the budget and the speed": True,
    }
    return "\n".join(tables), [chore for chore, needed in chores.items() if needed]
