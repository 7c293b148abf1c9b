"""Real autopilots: an ArduPilot SITL program that we start, or any SITL that is running already."""

import math
import os
import select
import shutil
import subprocess
import time
import tty
from collections.abc import Callable, Mapping
from pathlib import Path

from agent.errors import InputError
from hardware.link import make_codec, pack, unpack
from hardware.mav import Message, mav
from hardware.mission import encode_command
from hardware.ports import Address, Port
from sitl.harness.world import DAEMON, GROUND, OPERATOR, Truth

_READY_WALL_S = 240.0
_USUAL_SPEEDUP = 20.0
_CONVERSING_SPEEDUP = 2.0  # the daemon's own delays are multiplied by it
_STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_SIMSTATE: 10,
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 1,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 1,
}
# The least that lets a fresh SITL arm, and its stock tuning for each model.
_CALIBRATED = {
    f"INS_ACC{unit}{kind}_{axis}": value
    for unit in ("", "2")
    for kind, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}
_COMMON = _CALIBRATED | {"BATT_MONITOR": 4, "BATT_CAPACITY": 2_000_000, "LOG_BACKEND_TYPE": 0, "SERIAL2_PROTOCOL": 2}
_BOAT = {"FRAME_CLASS": 2, "CRUISE_SPEED": 5, "CRUISE_THROTTLE": 30, "ATC_SPEED_P": 0.1, "ATC_STR_RAT_FF": 0.75}
_BOAT |= {"WP_RADIUS": 3, "WP_SPEED": 5, "SIM_WIND_SPD": 3, "SIM_WIND_T": 1, "SIM_WAVE_ENABLE": 1}
_BOAT |= {
    f"{out}{number}_{end}": pwm
    for out in ("RC", "SERVO")
    for number in (1, 3)
    for end, pwm in (("MIN", 1000), ("MAX", 2000))
}
_COPTER = {"FRAME_CLASS": 1, "FRAME_TYPE": 0, "MOT_THST_HOVER": 0.39, "MOT_BAT_VOLT_MIN": 9.6, "MOT_BAT_VOLT_MAX": 12.8}
_COPTER |= {f"RC{number}_{end}": pwm for number in (1, 2, 3, 4) for end, pwm in (("MIN", 1000), ("MAX", 2000))}


class _Terminal:
    """A pseudo-terminal reaches into a network namespace, which a socket cannot."""

    def __init__(self) -> None:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.device = os.ttyname(self._slave)

    def fileno(self) -> int:
        return self._master

    def read(self) -> bytes:
        data = b""
        try:
            while True:
                data += os.read(self._master, 65536)
        except BlockingIOError:
            return data

    def write(self, data: bytes) -> None:
        try:
            os.write(self._master, data)
        except BlockingIOError:
            return

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)


class RealWorld:
    """Channels that share a port all hear whatever comes from it."""

    def __init__(self, ports: Mapping[str, Port], process: "subprocess.Popen[bytes] | None" = None) -> None:
        self.now = 0.0
        self.truth: Truth | None = None
        self.heartbeat: Message | None = None
        self._ports, self._process = ports, process
        self._parsers = {port: make_codec(0, 0) for port in ports.values()}
        self._own = make_codec(254, 190)
        self._inboxes: dict[str, list[Message]] = {channel: [] for channel in ports}
        self._true_latlon: tuple[float, float] | None = None
        self._can_arm, self._speedup, self._asked_s = False, 0.0, -math.inf

    def wait_until_ready(self, key: bytes | None = None) -> Truth:
        deadline_s = time.monotonic() + _READY_WALL_S
        while not (self._can_arm and self.truth):
            self.step(_USUAL_SPEEDUP, conversing=False)
            if time.monotonic() > deadline_s or (self.heartbeat is None and time.monotonic() > deadline_s - 210):
                what = "found no position" if self.heartbeat else "sent no heartbeat"
                raise InputError(f"the autopilot {what}: check that it is a SITL, and running")
        if key:
            self._tell(mav.MAVLink_setup_signing_message(*self._ids(), key, 10**13))
        self._inboxes = {channel: [] for channel in self._ports}
        return self.truth

    def step(self, speedup: float, *, conversing: bool) -> list[Truth]:
        if self._process and self._process.poll() is not None:
            raise OSError(f"the autopilot ended with status {self._process.returncode}: see autopilot/output.txt")
        speedup = _USUAL_SPEEDUP if speedup == math.inf else speedup
        self._keep_pace(min(speedup, _CONVERSING_SPEEDUP) if conversing else speedup)
        select.select(list(self._parsers), [], [], 0.002 if conversing else 0.02)
        truths = []
        for port, parser in self._parsers.items():
            for message in unpack(parser, port.read()):
                for channel in (name for name, its in self._ports.items() if its is port):
                    self._inboxes[channel].append(message)
                if port is self._ports[OPERATOR] and (truth := self._observe(message)):
                    truths.append(truth)
        self._inboxes[GROUND] = self._inboxes[GROUND][-1000:]
        return truths

    def send(self, channel: str, message: Message) -> None:
        self._ports[channel].write(bytes(message.get_msgbuf()))
        if channel == DAEMON and self._ports[DAEMON] is self._ports[OPERATOR] and message.get_type() == "STATUSTEXT":
            self._inboxes[OPERATOR].append(message)  # an autopilot forwards nothing back along the same link

    def receive(self, channel: str) -> list[Message]:
        messages, self._inboxes[channel] = self._inboxes[channel], []
        return messages

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        for port in self._parsers:
            port.close()

    def _ids(self) -> tuple[int, int]:
        return (self.heartbeat.get_srcSystem(), self.heartbeat.get_srcComponent()) if self.heartbeat else (0, 0)

    def _tell(self, message: Message) -> None:
        self._ports[OPERATOR].write(pack(self._own, message))

    def _keep_pace(self, speedup: float) -> None:
        if not self._can_arm and time.monotonic() - self._asked_s > 0.5:
            self._asked_s, self._speedup = time.monotonic(), 0.0
            for stream, rate_hz in _STREAMS_HZ.items():
                self._tell(encode_command(self._ids(), mav.MAV_CMD_SET_MESSAGE_INTERVAL, (stream, 1e6 / rate_hz)))
        if speedup != self._speedup and self._process:  # the pace of someone else's SITL is theirs
            self._speedup = speedup
            self._tell(mav.MAVLink_param_set_message(*self._ids(), b"SIM_SPEEDUP", speedup, mav.MAV_PARAM_TYPE_REAL32))

    def _observe(self, message: Message) -> Truth | None:
        match message.get_type():
            case "HEARTBEAT" if message.autopilot != mav.MAV_AUTOPILOT_INVALID:
                self.heartbeat = message
            case "EKF_STATUS_REPORT":  # the pre-arm bit of SYS_STATUS comes too early
                self._can_arm |= (
                    message.flags & (mav.EKF_POS_HORIZ_ABS | mav.EKF_CONST_POS_MODE) == mav.EKF_POS_HORIZ_ABS
                )
            case "SIMSTATE":
                self._true_latlon = message.lat / 1e7, message.lng / 1e7
            case "GLOBAL_POSITION_INT" if (message.lat or message.lon) and self.heartbeat:
                self._can_arm |= self._process is None and (self._true_latlon is None and self.now > 0)
                self.now, speed_mps = message.time_boot_ms / 1000, math.hypot(message.vx, message.vy, message.vz) / 100
                latlon = self._true_latlon or (message.lat / 1e7, message.lon / 1e7)
                self.truth = Truth(self.now, *latlon, message.relative_alt / 1000, speed_mps)
                return self.truth
        return None


def attach(address: str) -> RealWorld:
    try:
        port = Address.parse(address).open()
        select.select([], [port], [], 2)
    except (ValueError, OSError) as error:
        raise InputError(f"--connect {address}: {error}") from error
    return RealWorld(dict.fromkeys((DAEMON, OPERATOR, GROUND), port))


def launch(
    binary: Path, vehicle: str, home: tuple[float, float], heading_deg: float, folder: Path, warn: Callable[[str], None]
) -> RealWorld:
    if not (binary.is_file() and os.access(binary, os.X_OK)):
        raise InputError(f"--binary {binary}: there is no such program; give ArduPilot's ardurover or arducopter")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    parameters = _COMMON | (_COPTER if vehicle == "copter" else _BOAT)
    (folder / "defaults.parm").write_text("".join(f"{name} {value}\n" for name, value in parameters.items()))
    # The first port takes unsigned messages even when there is a key, so it is not the daemon's.
    terminals = {channel: _Terminal() for channel in (OPERATOR, DAEMON, GROUND)}
    command = [str(binary.resolve()), "--wipe", "--model", "+" if vehicle == "copter" else "motorboat"]
    command += ["--home", f"{home[0]:.8f},{home[1]:.8f},30,{heading_deg:.0f}", "--defaults", "defaults.parm"]
    command += [f"--serial{number}=uart:{each.device}:921600" for number, each in enumerate(terminals.values())]
    with (folder / "output.txt").open("wb") as output:
        process = subprocess.Popen(
            [*_confinement(warn), *command], cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    return RealWorld(terminals, process)


def _confinement(warn: Callable[[str], None]) -> list[str]:
    """A prefix that gives a program a network of loopback alone, and ends it when we end."""
    orphan_proof = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
    for prefix in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]):
        if shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix + orphan_proof
    warn("This system allows no network namespace, so ArduPilot SITL listens on every interface while it runs.")
    return orphan_proof
