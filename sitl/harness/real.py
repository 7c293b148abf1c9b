"""Real autopilots: an ArduPilot SITL program that we start, or any SITL that is running already."""

import math
import os
import select
import shutil
import subprocess
import time
import tty
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from agent.errors import InputError
from hardware.link import make_codec, pack, unpack
from hardware.mav import Message, mav
from hardware.mission import encode_command
from hardware.ports import Address, Port
from sitl.harness.world import DAEMON, GROUND, OPERATOR, Truth

_READY_WALL_S = 240.0
_SILENT_WALL_S = 30.0
_SIMULATOR_SHOWS_S = 10.0  # after it has a position
_USUAL_SPEEDUP = 20.0
_CONVERSING_SPEEDUP = 2.0  # the daemon's own delays are multiplied by it
_STREAMS_HZ = {mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10, mav.MAVLINK_MSG_ID_BATTERY_STATUS: 1}
_ARDUPILOT_STREAMS_HZ = _STREAMS_HZ | {mav.MAVLINK_MSG_ID_SIMSTATE: 10, mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 1}
_PX4_STREAMS_HZ = _STREAMS_HZ | {mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION: 10, mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 1}
_PX4_DRAIN, _PX4_SLOWEST_DRAIN_S = "SIM_BAT_DRAIN", 86400.0  # by default its battery lasts a minute
_FOR_THE_GROUND = ("STATUSTEXT", "NAMED_VALUE_FLOAT")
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
        self._located_s: float | None = None
        self._their_drain_s: float | None = None
        self._speedup, self._asked_s, self._heard_s = 0.0, -math.inf, time.monotonic()

    def wait_until_ready(self, key: bytes | None = None) -> Truth:
        deadline_s = time.monotonic() + _READY_WALL_S
        while self._located_s is None or self.truth is None:
            self.step(_USUAL_SPEEDUP, conversing=False)
            self._ask_for_streams()
            if time.monotonic() > deadline_s:
                raise InputError("the autopilot found no position: check that it is a SITL, and running")
            if self._located_s is not None and not self.truth and self.now > self._located_s + _SIMULATOR_SHOWS_S:
                raise InputError("the autopilot reports no simulator, so it may be a real vehicle: give a SITL")
        if self.heartbeat and self.heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED:
            raise InputError("the vehicle is armed: land and disarm it, or restart the SITL")
        if key and self._is_px4:
            raise InputError("--signing: PX4 1.16 and older do not sign their links; leave this out")
        if key:
            self._tell(mav.MAVLink_setup_signing_message(*self._ids(), key, 10**13))
        if self._is_px4:  # the answer is acted on when it comes
            self._tell(mav.MAVLink_param_request_read_message(*self._ids(), _PX4_DRAIN.encode(), -1))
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
        if time.monotonic() - self._heard_s > _SILENT_WALL_S:
            if self.heartbeat is None:
                raise InputError("the autopilot sent no heartbeat: check that it is a SITL, and running")
            raise OSError(f"the autopilot has sent no heartbeat for {_SILENT_WALL_S:.0f} s")
        return truths

    def send(self, channel: str, message: Message) -> None:
        self._ports[channel].write(bytes(message.get_msgbuf()))
        if channel == DAEMON and self._ports[DAEMON] is self._ports[OPERATOR] and message.get_type() in _FOR_THE_GROUND:
            self._inboxes[OPERATOR].append(message)  # an autopilot forwards nothing back along the same link

    def receive(self, channel: str) -> list[Message]:
        messages, self._inboxes[channel] = self._inboxes[channel], []
        return messages

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        elif self._their_drain_s is not None:
            with suppress(OSError):
                self._set(_PX4_DRAIN, self._their_drain_s)
        for port in self._parsers:
            port.close()

    @property
    def _is_px4(self) -> bool:
        return self.heartbeat is not None and self.heartbeat.autopilot == mav.MAV_AUTOPILOT_PX4

    def _ids(self) -> tuple[int, int]:
        return (self.heartbeat.get_srcSystem(), self.heartbeat.get_srcComponent()) if self.heartbeat else (0, 0)

    def _tell(self, message: Message) -> None:
        self._ports[OPERATOR].write(pack(self._own, message))

    def _set(self, name: str, value: float) -> None:
        self._tell(mav.MAVLink_param_set_message(*self._ids(), name.encode(), value, mav.MAV_PARAM_TYPE_REAL32))

    def _ask_for_streams(self) -> None:
        if time.monotonic() - self._asked_s > 0.5:
            self._asked_s, self._speedup = time.monotonic(), 0.0
            # At a udpout address, nothing comes until we have spoken.
            self._tell(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3))
            for stream, rate_hz in (_PX4_STREAMS_HZ if self._is_px4 else _ARDUPILOT_STREAMS_HZ).items():
                self._tell(encode_command(self._ids(), mav.MAV_CMD_SET_MESSAGE_INTERVAL, (stream, 1e6 / rate_hz)))

    def _keep_pace(self, speedup: float) -> None:
        if speedup != self._speedup and self._process:  # the pace of someone else's SITL is theirs
            self._speedup = speedup
            self._set("SIM_SPEEDUP", speedup)

    def _observe(self, message: Message) -> Truth | None:
        located = False
        match message.get_type():
            case "HEARTBEAT" if message.autopilot != mav.MAV_AUTOPILOT_INVALID:
                self.heartbeat, self._heard_s = message, time.monotonic()
            case "EKF_STATUS_REPORT":  # the pre-arm bit of SYS_STATUS comes too early
                located = message.flags & (mav.EKF_POS_HORIZ_ABS | mav.EKF_CONST_POS_MODE) == mav.EKF_POS_HORIZ_ABS
            case "ESTIMATOR_STATUS" if self._is_px4:
                located = bool(message.flags & mav.ESTIMATOR_POS_HORIZ_ABS)
            case "SIMSTATE":
                self._true_latlon = message.lat / 1e7, message.lng / 1e7
            case "HIL_STATE_QUATERNION":
                self._true_latlon = message.lat / 1e7, message.lon / 1e7
            case "PARAM_VALUE" if message.param_id == _PX4_DRAIN and self._their_drain_s is None:
                self._their_drain_s = message.param_value
                self._set(_PX4_DRAIN, _PX4_SLOWEST_DRAIN_S)
            case "GLOBAL_POSITION_INT" if (message.lat or message.lon) and self.heartbeat:
                self.now, speed_mps = message.time_boot_ms / 1000, math.hypot(message.vx, message.vy, message.vz) / 100
                if self._true_latlon:
                    self.truth = Truth(self.now, *self._true_latlon, message.relative_alt / 1000, speed_mps)
                return self.truth
        if located and self._located_s is None and self.now:
            self._located_s = self.now
        return None


def attach(address: str) -> RealWorld:
    with ExitStack() as on_failure:
        try:
            port = Address.parse(address).open()
            on_failure.callback(port.close)
            select.select([], [port], [], 2)
            port.read()  # a refused connection shows only now
        except (ValueError, OSError) as error:
            mend = "; start the SITL first" if isinstance(error, ConnectionError) else ""
            raise InputError(f"--connect {address}: {error}{mend}") from error
        on_failure.pop_all()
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
