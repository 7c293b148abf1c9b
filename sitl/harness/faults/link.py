"""Faults of the link and of the autopilot."""

from sitl.harness.faults.script import Fault, Script, Seen, in_real_time, until_mid_upload, wait
from sitl.harness.rig import Rig


def lossy_link(rig: Rig, seen: Seen) -> Script:
    rig.radio.loss, rig.radio.delay_s, rig.radio.duplicates = 0.2, 0.4, 0.1
    seen["at_s"] = rig.now
    yield


def link_outage(rig: Rig, seen: Seen) -> Script:
    rig.radio.cut = True
    yield from in_real_time(rig, 2.5)
    yield from wait(rig, 57.5)
    rig.radio.cut = False
    yield from _carries_on(rig, seen)


def link_dies_mid_upload(rig: Rig, seen: Seen) -> Script:
    yield from until_mid_upload(rig)
    seen["mid_upload"] = rig.now - rig.radio.wrote_s < 1
    yield from link_outage(rig, seen)


def reboot(rig: Rig, seen: Seen) -> Script:
    rig.firmware.reboot()
    yield from in_real_time(rig, 2.5)
    yield from wait(rig, 5)
    yield from _carries_on(rig, seen)


def gps_lost(rig: Rig, seen: Seen) -> Script:
    for kind in ("stale", "zeros"):
        rig.firmware.senses.gps_fault = kind
        yield from wait(rig, 12)
    rig.firmware.senses.gps_fault, seen["until_s"] = None, rig.now


def gps_jumps(rig: Rig, seen: Seen) -> Script:
    for error_m in (12 + 0j, 3j, -30 - 40j):
        rig.firmware.senses.gps_error = error_m
        yield from wait(rig, 4)
        rig.firmware.senses.gps_error = 0j
        yield from wait(rig, 8)
    seen["until_s"] = rig.now


def _carries_on(rig: Rig, seen: Seen) -> Script:
    seen["missions_before"] = rig.radio.missions_uploaded
    yield from wait(rig, 300, lambda: rig.radio.in_step and rig.radio.missions_uploaded > seen["missions_before"])


FAULTS = {
    "lossy-link": Fault(lossy_link, lasting=True),
    "link-outage": Fault(link_outage),
    "link-dies-mid-upload": Fault(link_dies_mid_upload),
    "reboot": Fault(reboot, built_in_only=True, boats_only=True),
    "gps-lost": Fault(gps_lost, built_in_only=True),
    "gps-jumps": Fault(gps_jumps, built_in_only=True),
}
