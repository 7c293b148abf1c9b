"""Faults of the computer on board and of the software on it."""

import resource
from contextlib import suppress
from pathlib import Path

from sitl.harness.faults.script import Fault, Script, Seen, delay_of, in_real_time, until, wait
from sitl.harness.rig import Rig
from sitl.harness.score import stored

_UNSET_CLOCK = '''"""The date starts in 1970, and is put right once the file `stepped` appears beside this one."""
import os, time
_real_ns, _start_ns, _mark = time.time_ns, time.time_ns(), os.path.join(os.path.dirname(__file__), "stepped")
time.time_ns = lambda: _real_ns() - (0 if os.path.exists(_mark) else _start_ns)
time.time = lambda: time.time_ns() / 1e9
'''


def kill(rig: Rig, seen: Seen) -> Script:
    yield from in_real_time(rig, 2.0)
    rig.daemon.kill()
    seen["stored"] = stored(rig.setup.out / "survey", rig)[0]
    missing = sum(sensor.readings_sent for sensor in rig.emulators) - seen["stored"] - rig.lost_to_kills
    seen["missing"], seen["sensors"] = missing, len(rig.emulators)
    rig.lost_to_kills += missing


def kill_restart(rig: Rig, seen: Seen) -> Script:
    yield from kill(rig, seen)
    yield from wait(rig, 5)
    rig.daemon.start()
    seen["missions_before"] = rig.radio.missions_uploaded
    yield from wait(rig, 300, lambda: rig.radio.missions_uploaded > seen["missions_before"])


def disk_full(rig: Rig, seen: Seen) -> Script:
    since_s, pids = rig.now, [pid for pid in (rig.daemon.pid, *rig.daemon.children) if pid]
    try:
        _limit_files(pids, 1)
        yield from in_real_time(rig, 1.0)
        yield from wait(rig, rig.scene.budget_m / rig.setup.cruise_mps, lambda: rig.home_m < 3)
        yield from wait(rig, 10)
        seen["warned_s"] = delay_of(rig, "disk", since_s)
    finally:
        _limit_files(pids, resource.RLIM_INFINITY)


def _limit_files(pids: list[int], size: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError):
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def clock(rig: Rig, seen: Seen) -> Script:
    folder = _import_folder(rig, "unset-clock")
    (folder / "stepped").unlink(missing_ok=True)
    (folder / "sitecustomize.py").write_text(_UNSET_CLOCK)
    yield from until(lambda: rig.driven_m > 0.3 * rig.scene.budget_m)
    (folder / "stepped").touch()
    seen["at_s"] = rig.now


def _install_planner(rig: Rig, planner: str, time_limit_s: float) -> None:
    package = _import_folder(rig, "plugin") / "faulty-1.dist-info"
    package.mkdir(exist_ok=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[leadline.planners]\nfaulty = sitl.faulty_planners:{planner}\n")
    rig.profile["planner"] = {"name": "faulty", "time_limit_s": time_limit_s}


def planner_raises(rig: Rig, seen: Seen, planner: str = "Raising") -> Script:
    _install_planner(rig, planner, 15.0)
    yield from until(lambda: rig.operator.texts and "planner failed" in rig.operator.texts[-1][1])
    seen["at_s"] = rig.now


def planner_hangs(rig: Rig, seen: Seen) -> Script:
    yield from planner_raises(rig, seen, "Hanging")


def run_out(rig: Rig, seen: Seen) -> Script:
    """A planner of short missions stalls until the vehicle has nothing left to drive, in a current."""
    _install_planner(rig, "Brief", 3600.0)
    yield from until(lambda: rig.home_m > 15)
    body = rig.firmware.body
    rig.daemon.stall_maths(True)
    try:
        body.current, seen["at_s"], seen["drift_m"] = 0.3 + 0j, rig.now, 0.0
        yield from until(lambda: rig.home_m < 1.5)
        end_s = rig.now + (10 if body.flies else 45)
        while rig.now < end_s:
            seen["drift_m"] = max(seen["drift_m"], rig.home_m)
            yield
        seen["missions_before"] = rig.radio.missions_uploaded
    finally:
        rig.daemon.stall_maths(False)
    yield from until(lambda: rig.home_m > 30)
    body.current = 0j


def _import_folder(rig: Rig, name: str) -> Path:
    folder = (rig.setup.out / name).absolute()
    folder.mkdir(exist_ok=True)
    rig.daemon.import_from(folder)
    return folder


FAULTS = {
    "kill": Fault(kill),
    "kill-restart": Fault(kill_restart),
    "disk-full": Fault(disk_full, needs_process=True),
    "clock": Fault(clock, lasting=True, needs_process=True),
    "planner-raises": Fault(planner_raises, lasting=True),
    "planner-hangs": Fault(planner_hangs, lasting=True),
    "run-out": Fault(run_out, lasting=True, built_in_only=True),
}
