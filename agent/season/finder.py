"""Looks for the autopilot and the sensors, and puts what it finds in the profile."""

import os
import re
import threading
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import tomlkit

from agent.errors import InputError
from agent.profile import Profile
from agent.season import blueos
from agent.season.profile_file import edited
from agent.setup.discovery.device import Device
from agent.setup.discovery.draft import draft_profile
from agent.setup.discovery.probe import identify, identify_autopilot, serial_ports
from hardware.ports import Address

FIRST_NAME = "First survey"
_MOST_PLACES = 8
_HEAD = """\
# Written by `leadline start`. The page edits this file, and keeps your comments. Paths are relative to it.

[survey]
folder = "{place}"  # the survey that is open
name = "{name}"

[area]
margin_m = 5.0  # keep this far from every edge

[budget]
# Whichever limit comes first ends the survey. The live battery always counts.
minutes = 30
reserve_percent = 20

[control]
set_mode = true  # Start on the page may select the mission mode
preview = true
"""


@dataclass(frozen=True)
class Places:
    """Where to look, besides the USB ports."""

    link: str | None = None
    ping_service: str | None = None
    """BlueOS's. It holds the serial ports itself, so they are left alone."""


class Finder:
    def __init__(self, places: Places) -> None:
        self.devices: dict[str, Device] = {}
        """What answered at each place, as it becomes known."""
        self.is_looking = False
        self._places = places
        self._named = [places.link] if places.link else []

    def add_place(self, text: str) -> None:
        """An autopilot's address, a sonar's bridge, or a serial port that is not on USB."""
        text = text.strip()
        if not re.fullmatch(r"/dev/[\w./:+-]{1,200}|(udp://|udpin:(//)?|udpout:|tcp:(//)?)[\w.-]{1,100}:\d{1,5}", text):
            raise InputError("write a port such as /dev/ttyAMA0, or tcp:HOST:PORT, udpin:HOST:PORT or udp://HOST:PORT")
        try:
            Address.parse(text)
        except ValueError as error:
            raise InputError(str(error)) from error
        self._named = list(dict.fromkeys([*self._named, text]))[-_MOST_PLACES:]

    def remember(self, place: str) -> None:
        """A place from the profile."""
        if place and place not in self._named:
            self._named.append(place)

    def look(self, *, afresh: bool = False) -> None:
        """Once at every place where nothing has been found."""
        service = self._places.ping_service
        places = [*self._named, *(blueos.sonar_ports(service) if service else serial_ports())]
        places = list({os.path.realpath(each) if each.startswith("/") else each: each for each in places}.values())
        self.devices = {} if afresh else {place: each for place, each in self.devices.items() if place in places}
        open_places = [each for each in places if each not in self.devices or self.devices[each].kind == "unusable"]
        # Not a pool, whose threads a stop would have to wait for.
        searches = [threading.Thread(target=partial(self._ask, place), daemon=True) for place in open_places]
        self.is_looking = True
        for search in searches:
            search.start()
        for search in searches:
            search.join()
        self.is_looking = False

    def _ask(self, place: str) -> None:
        is_port = place.startswith(("/", "udp://"))
        ask: Callable[[], Device] = partial(identify, place) if is_port else partial(_on_the_network, place)
        device = ask()
        self.devices = self.devices | {place: device}

    def found(self) -> list[Device]:
        devices = [each for each in self.devices.values() if each.kind != "unusable"]
        if self._places.ping_service and any(each.kind == "ping" for each in devices):
            # BlueOS can pass its Ping on to the autopilot, and that is no second sounder.
            devices = [replace(each, facts=_without(each.facts, "rangefinder")) for each in devices]
        return devices

    def missing(self) -> list[str]:
        found = self.found()
        has_sensor = any(each.kind != "autopilot" or "rangefinder" in each.facts for each in found)
        return ["autopilot"] * all(each.kind != "autopilot" for each in found) + ["sensor"] * (not has_sensor)

    def describe(self) -> dict[str, Any]:
        devices = [{"place": place, "kind": each.kind, "about": each.about} for place, each in self.devices.items()]
        return {"devices": devices, "missing": self.missing(), "is_looking": self.is_looking}

    def first_profile(self, place: str) -> str:
        return draft_profile(self.found(), _HEAD.format(place=place, name=FIRST_NAME))[0]

    def brought_up_to_date(self, text: str, profile: Profile) -> str:
        """A device that has moved gets its new port, and a new one a table. One that is silent stays."""
        drafted = tomlkit.parse(self.first_profile(""))
        tables = tomllib.loads(drafted.as_string())
        changes: dict[str, Any] = {}
        if "autopilot" not in self.missing():
            changes = {"link.address": tables["link"]["address"], "link.baud": tables["link"].get("baud")}
            changes |= {"link.system_id": tables["link"]["system_id"]} if "system_id" in tables["link"] else {}
        unclaimed, new = dict(enumerate(profile.sensors)), []
        ports = {getattr(each, "port", None) for each in profile.sensors}
        for found in sorted(tables.get("sensors", []), key=lambda each: each.get("port") not in ports):
            alike = [index for index, each in unclaimed.items() if _is_alike(each.model_dump(), found)]
            same = [index for index in alike if getattr(unclaimed[index], "port", None) == found.get("port")]
            if (index := next(iter(same or alike), None)) is None:
                new.append(found)
            else:
                del unclaimed[index]
                changes |= {f"sensors.{index}.{key}": found[key] for key in ("port", "baud") if key in found}
        document, names = tomlkit.parse(edited(text, changes)), {each.name for each in profile.sensors}
        sensors: Any = document["sensors"]
        for found in new:
            while found["name"] in names:
                found["name"] += "-2"
            names.add(found["name"])
            sensors.append(found)
        return tomlkit.dumps(document)


def _on_the_network(place: str) -> Device:
    """An autopilot, or else a sensor."""
    address = Address.parse(place)
    device = identify_autopilot(address)
    if device.about.startswith("no heartbeat") and "//" in place and (sensor := identify(place)).kind != "unusable":
        return sensor
    return device


def _without(facts: dict[str, str], name: str) -> dict[str, str]:
    return {key: value for key, value in facts.items() if key != name}


def _is_alike(known: dict[str, Any], found: dict[str, Any], keys: Sequence[str] = ("type", "circuit")) -> bool:
    is_same_drop = all(known.get(key) in (None, found[key]) for key in ("unit", "address") if key in found)
    return is_same_drop and all(known.get(key) == found.get(key) for key in keys)
