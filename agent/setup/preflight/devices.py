"""Judges the link, the GPS and the sensors by what was heard."""

import statistics
from collections.abc import Sequence
from itertools import pairwise

from agent.flags import Flag
from agent.profile import Profile
from agent.profile.model import LinkSettings
from agent.setup.preflight.finding import Finding, failed, passed, refused, skipped, warned
from agent.setup.preflight.listening import Hearing, SensorLog
from hardware.craft import Craft
from hardware.mav import mav
from hardware.sensors import UNITS

_LEAST_POSITION_HZ = 4.0
_FEW_SATELLITES = 8
_JUDGED_APART = Flag.NO_WATER_LEVEL | Flag.NO_FIX | Flag.POSITION_JUMP | Flag.TIME_UNSURE | Flag.UNSETTLED
_FIXES = {4: "DGPS", 5: "RTK float", 6: "RTK fixed"}
_SILENT_LINK = {
    "serial": "check the power, link.baud, that TX goes to RX, and that this port of the autopilot speaks MAVLink 2",
    "udpin": "have the autopilot, or its router, send to this address and port",
    "udpout": "check that the autopilot, or its router, listens at this address and port",
    "tcp": "check that the autopilot, or its router, listens at this address and port",
}


def judge_link(settings: LinkSettings, listener: Hearing) -> Finding:
    craft, heartbeat = listener.craft, listener.heartbeat
    if listener.refusal:
        return refused(listener.refusal)
    if craft.autopilot is None or heartbeat is None:
        return _no_autopilot(settings, craft)
    who = f"{craft.autopilot.name} {'multirotor' if craft.autopilot.flies else 'boat or rover'}"
    if not craft.connected:
        return failed(f"{who} was heard, and then fell silent", "check its power and the cable")
    if craft.is_in_doubt:
        systems = " and ".join(map(str, sorted(craft.systems)))
        return failed(f"several vehicles are on the link: systems {systems}", "set link.system_id to this one's")
    magic, _, flags = heartbeat.get_msgbuf()[:3]
    if magic == mav.PROTOCOL_MARKER_V1:
        return failed(f"{who} speaks MAVLink 1", "set this port of the autopilot to MAVLink 2")
    if not listener.answered:
        unsigned = flags & mav.MAVLINK_IFLAG_SIGNED and not settings.signing_key_file
        mend = "it signs its messages: set link.signing_key_file" if unsigned else "check the wire or the route to it"
        return failed(f"{who} sends messages, but does not receive ours", mend)
    state = f"{'armed' if craft.telemetry.armed else 'disarmed'} in {craft.autopilot.mode_name(heartbeat.custom_mode)}"
    rate_hz = _rate_hz(listener.position_times_s)
    found = f"{who}, system {craft.peer.system}, {state}; {rate_hz:.0f} positions a second"
    if rate_hz < _LEAST_POSITION_HZ and craft.telemetry.fix(craft.now):
        return warned(found, "raise the baud rate, or give Leadline a port that no ground station shares")
    return passed(found + "; signed" * bool(settings.signing_key_file))


def _no_autopilot(settings: LinkSettings, craft: Craft) -> Finding:
    link = craft.link
    if craft.unsupported:
        mend = "connect a boat, a rover or a multirotor on ArduPilot or PX4"
        return failed(f"Leadline cannot steer this vehicle ({craft.unsupported})", mend)
    if link.rejects_signatures:
        mend = "give the autopilot the key of link.signing_key_file, or take that line out"
        return failed("messages arrive, but none is signed with our key", mend)
    whose = f" of system {settings.system_id}" if settings.system_id else ""
    found = f"no heartbeat{whose} on {link.address}" + (f" ({link.problem})" if link.problem else "")
    return failed(found, _SILENT_LINK[link.address.scheme] + "; check link.system_id" * bool(whose))


def judge_gps(profile: Profile, craft: Craft) -> Finding:
    telemetry, level = craft.telemetry, profile.water_level
    if not craft.connected:
        return skipped("the link")
    satellites = "" if telemetry.satellites is None else f", {telemetry.satellites} satellites"
    if (fix := telemetry.fix(craft.now)) is None:
        if telemetry.fix_type == mav.GPS_FIX_TYPE_NO_GPS:
            return failed("the autopilot reports no GPS", "check the receiver's cable, and its port's settings")
        return failed(f"no position yet{satellites}", "put the antenna under open sky, wait a minute, and check again")
    found = f"{_FIXES.get(fix.fix_type, '3D fix')}{satellites}, at {fix.lat:.6f}, {fix.lon:.6f}"
    if any(offset_m := telemetry.antenna.offset_m):
        found += "; the antenna is ({:g}, {:g}, {:g}) m from the autopilot's origin, which is allowed for".format(
            *offset_m
        )
    trusted = [mav.GPS_FIX_TYPE_RTK_FIXED] + [mav.GPS_FIX_TYPE_RTK_FLOAT] * level.accept_float
    if level.source == "rtk" and fix.fix_type not in trusted:
        return failed(f"{found}: without RTK every depth is flagged", "start the corrections, or change [water_level]")
    if telemetry.satellites is not None and telemetry.satellites < _FEW_SATELLITES:
        return warned(found, "wait for more satellites, or move away from trees and walls")
    return passed(found)


def judge_sensor(log: SensorLog, craft: Craft, profile: Profile) -> Finding:
    settings, main = log.instrument.settings, log.main
    if log.refusal:
        return refused(str(log.refusal).removeprefix(f"sensor '{settings.name}': "))
    if log.instrument.wanted_messages and not craft.connected:
        return skipped("the link")
    if log.trouble:
        found, _, mend = log.trouble.removeprefix(f"{settings.name} ").rpartition(": ")
        if mend.startswith(("check", "is it")):
            return failed(f"it {found}", mend)
        return failed(f"it {found}: {mend}", "check its cable and its table in the profile, and power it off and on")
    if not main:
        return failed("it gave no reading in the time", "listen for longer, with --wait-s")
    if log.instrument.is_laser and craft.autopilot and craft.autopilot.flies:
        return failed("it is a laser, which gives the height above the water and not a depth", "take its table out")
    if profile.water_level.source == "rtk" and settings.draft_m is None and "below_surface" in (main[-1].detail or ""):
        return failed(
            "its DBS depths have the draft in them, so RTK cannot use them", "set draft_m to the sounder's own"
        )
    if cautions := log.instrument.cautions():
        return warned("; ".join(cautions), "; ".join(cautions.values()))
    doubts = [Flag(sample.flags) & ~_JUDGED_APART for sample in main]
    if 2 * sum(map(bool, doubts)) > len(doubts):
        reasons = ", ".join(statistics.mode(filter(None, doubts)).reasons())
        return warned(f"it answers, but its readings are flagged: {reasons}", "check again with it in the water")
    latest = {sample.quantity: sample.value for sample in log.samples if sample.value is not None}
    values = [
        f"{name} {latest[name]:.5g} {UNITS.get(name, '')}".strip() for name in settings.quantities if name in latest
    ]
    span_s = main[-1].time_s - main[0].time_s
    return passed(", ".join(values) + (f"; {(len(main) - 1) / span_s:.2g} a second" if span_s > 0 else ""))


def _rate_hz(times_s: Sequence[float]) -> float:
    gaps = [later - earlier for earlier, later in pairwise(times_s) if later > earlier]
    return 1 / statistics.median(gaps) if gaps else 0.0
