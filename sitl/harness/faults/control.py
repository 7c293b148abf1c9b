"""Someone else takes command, and later hands it back."""

from hardware.exchange import Steps
from hardware.items import Flight, Waypoint
from hardware.mission import set_current, upload
from sitl.harness.faults.script import Fault, Script, Seen, until, until_mid_upload, wait
from sitl.harness.rig import Rig


def pilot(rig: Rig, seen: Seen, mode: str = "loiter", seconds: float = 40.0) -> Script:
    rig.operator.select(mode)
    yield from wait(rig, 20, lambda: not rig.operator.on_mission)
    yield from _stands_by(rig, seen, seconds)
    rig.operator.select("mission")
    yield from wait(rig, 20, lambda: rig.operator.on_mission)
    yield from wait(rig, 6)  # or the next takeover could come before this hand-back is noticed


def pilot_mid_upload(rig: Rig, seen: Seen) -> Script:
    yield from until_mid_upload(rig)
    seen["mid_upload"] = rig.now - rig.radio.wrote_s < 1
    yield from pilot(rig, seen)


def failsafe(rig: Rig, seen: Seen) -> Script:
    # A straight RTL over land would be the autopilot's doing, and would hide any fault of the daemon's.
    area = rig.scene.field.area
    has_room = area.shore_distance(rig.position) > 10 and area.router.clear(rig.position, rig.scene.start)
    yield from pilot(rig, seen, "rtl" if has_room and rig.home_m > 120 else "loiter", 12.0)


def foreign_mission(rig: Rig, seen: Seen) -> Script:
    operator = rig.operator
    assert operator.autopilot is not None
    yield from wait(rig, 60, lambda: rig.now - rig.radio.wrote_s > 10)
    here = Waypoint(rig.truth.lat, rig.truth.lon, dwell_s=600)
    items = operator.autopilot.whole_mission([here, here], Flight(rig.setup.cruise_mps))

    def replace_mission() -> Steps[None]:
        yield from upload(operator.peer, items)
        yield from set_current(operator.peer, lambda: len(items) - 3, lambda chosen, reported: chosen == reported)

    operator.do(replace_mission())
    yield from until(lambda: operator.idle)
    yield from _stands_by(rig, seen, 60.0)
    rig.daemon.carry_on()
    yield from wait(rig, 120, lambda: rig.radio.missions_uploaded > seen["missions_before"])


def _stands_by(rig: Rig, seen: Seen, seconds: float) -> Script:
    # What is in the air when the news is sent cannot be called back; on a lossy link the news may be lost, too.
    yield from wait(rig, 5.0 if rig.radio.loss else 0.5)
    commands = len(rig.radio.commands_s)
    yield from wait(rig, seconds)
    seen["commands"], seen["missions_before"] = len(rig.radio.commands_s) - commands, rig.radio.missions_uploaded


FAULTS = {
    "pilot": Fault(pilot),
    "pilot-mid-upload": Fault(pilot_mid_upload),
    "failsafe": Fault(failsafe),
    "foreign-mission": Fault(foreign_mission),
}
