"""Tells a device by what it says."""

import re

from agent.setup.discovery.device import Verdict
from hardware.autopilots import autopilot_of
from hardware.link import make_codec, unpack
from hardware.mav import COMPANION, mav
from hardware.sensors import ping, s500, split_sentence
from hardware.sensors.ezo import EzoDecoder
from hardware.sensors.nmea import DEPTH_SENTENCES, readings_of
from hardware.sensors.rangefinder import RangefinderDecoder


def recognise(heard: bytes) -> Verdict | None:
    return _sensor(heard) or autopilot_in(heard)


def autopilot_in(heard: bytes) -> Verdict | None:
    messages = unpack(make_codec(1, COMPANION), heard)
    beats = [
        each for each in messages if each.get_type() == "HEARTBEAT" and each.autopilot != mav.MAV_AUTOPILOT_INVALID
    ]
    steerable = {each.get_srcSystem(): (each, autopilot) for each in beats if (autopilot := autopilot_of(each))}
    if not steerable:
        return (
            ("unusable", "an autopilot, but not ArduPilot or PX4 on a boat, a rover or a multirotor", {})
            if beats
            else None
        )
    (system, (beat, autopilot)), *others = sorted(steerable.items())
    vehicle = {mav.MAV_TYPE_SURFACE_BOAT: "boat", mav.MAV_TYPE_GROUND_ROVER: "rover"}.get(beat.type, "copter")
    facts, about = {"vehicle": vehicle, "system": str(system)}, f"{autopilot.name} {vehicle}, system {system}"
    if others:
        facts["others"] = ", ".join(str(other) for other, _ in others)
        about += f"; other vehicles on this link: {facts['others']}"
    # What points down from a multirotor measures its height.
    if not autopilot.flies and any(RangefinderDecoder().hear(m, 0.0) for m in messages if m.get_srcSystem() == system):
        facts["rangefinder"] = "downward"
    return "autopilot", about, facts


def _sensor(heard: bytes) -> Verdict | None:
    frames = [(message_id, payload) for message_id, payload in ping.split_frames(heard)[0] if payload]
    for message_id, payload in frames:
        if message_id == s500.DISTANCE or (message_id, len(payload)) == (s500.PROCESSOR_TEMPERATURE, 4):
            return "s500", "Cerulean S500 echo sounder", {}
    for message_id, payload in frames:
        if message_id == ping.DEVICE_INFORMATION and payload[:1] == b"\2":
            return "unusable", "a Ping360 scanning sonar, which does not measure depth", {}
        if message_id in (ping.DEVICE_INFORMATION, ping.DISTANCE_SIMPLE, ping.DISTANCE, ping.PROFILE):
            return "ping", "Blue Robotics Ping echo sounder", {}
    if kinds := [kind for kind in DEPTH_SENTENCES if kind in sentence_kinds(heard)]:
        return "nmea", f"NMEA 0183 echo sounder ({', '.join(kinds)})", {}
    ezo = EzoDecoder()
    ezo.feed(heard)
    return ezo_verdict(ezo.circuit) if ezo.circuit else None


def ezo_verdict(circuit: str) -> Verdict:
    return "ezo", f"Atlas Scientific EZO {circuit} circuit", {"circuit": circuit}


def sentence_kinds(heard: bytes) -> set[str]:
    """An XDR that is not of depth has a name of its own here."""
    sentences = filter(None, (split_sentence(line.decode("latin-1")) for line in heard.splitlines()))
    return {
        each.kind + " of other things" * (each.kind == "XDR" and all(r.quantity != "depth" for r in readings_of(each)))
        for each in sentences
    }


def last_guess(heard: bytes) -> Verdict | None:
    """What can be said only once nothing better has come."""
    if kinds := sentence_kinds(heard):
        return "unusable", f"NMEA 0183 with no depth ({', '.join(sorted(kinds))}); is the sounder in water?", {}
    lines = [line for line in heard.splitlines() if re.fullmatch(rb"[\t -~]{1,200}", line) and re.search(rb"\d", line)]
    if lines and sum(map(len, lines)) > len(heard) / 2 and len(heard) > 3:
        return "ascii", "An instrument that prints lines of text", {"line": max(lines, key=len).decode()}
    return None
