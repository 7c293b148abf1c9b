"""A simulated boat on two ponds, with `leadline start` aboard as a real process."""

import cmath
import os
import queue
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from sitl.autopilot import make_firmware
from sitl.autopilot.body import Leg
from sitl.harness.radio import Radio
from sitl.harness.world import BuiltInWorld
from sitl.sensors import make_emulator

HOME = 52.0, 13.0
PONDS = 0j, 3000 + 0j
RADIUS_M = 110.0
SPEEDUPS = (1, 3), (5, 20)
"""Disarmed and armed; while the daemon computes, and while it is free."""
PYTHON = os.environ.get("LEADLINE_PYTHON", sys.executable).split()
PATIENCE_S = 1800 if "LEADLINE_PYTHON" in os.environ else 300


def depth_at(position):
    """Bowls, 6 m deep in the middle."""
    return max(6 * (1 - (min(abs(position - pond) for pond in PONDS) / RADIUS_M) ** 2), 0.0)


def until(is_so, what=""):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (answer := is_so()):
        assert time.monotonic() < deadline_s, f"waited in vain {what}"
        time.sleep(0.1)
    return answer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Boat:
    """The autopilot is on a TCP port and the Ping behind a UDP bridge, as on a BlueBoat."""

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.firmware = make_firmware("ardupilot", "boat", HOME)
        self.body = self.firmware.body
        self.body.position = -50j
        self._world = BuiltInWorld(self.firmware, 90)
        self._radio, self._ping = Radio(self._world, 0), make_emulator("ping", 0)
        self._bridge = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._bridge.bind(("127.0.0.1", 0))
        self._bridge.setblocking(False)
        self.link, self.sonar_port = f"tcp:127.0.0.1:{self._radio.socket.port}", self._bridge.getsockname()[1]
        self._listener, self._deeds, self._is_over = None, queue.SimpleQueue(), False
        self._noise = random.Random(0)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    @property
    def log(self):
        return self.folder.with_suffix(".log").read_text()

    def switch_on(self, *options):
        self._options = options or getattr(self, "_options", ())
        command = [*PYTHON, "-P", "-m", "agent", "start", self.folder, "--port", str(self.port), *self._options]
        with self.folder.with_suffix(".log").open("ab") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0)
        until(self._is_listening, "for the page")

    def cut_power(self):
        if process := self.process:
            self.process = None
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def restart(self, *, at=None):
        """All of it is switched off and given a fresh battery, and perhaps carried elsewhere."""
        self.cut_power()

        def renew():
            self.body.used_wh = 0.0
            self.body.position, self.body.velocity = self.body.position if at is None else at, 0j
            self.firmware.reboot()
            self._ping.power_cycle()

        self.do(renew)
        self.switch_on()

    def drive_lap(self, pond, radius_m):
        """By hand, from its south, and then disarmed."""
        firmware = self.firmware
        self.do(lambda: (firmware.set_mode(firmware.modes["manual"]), firmware.set_armed(True)))
        corners = [pond + cmath.rect(radius_m, cmath.tau * (turn / 12 - 0.25)) for turn in range(13)]
        for corner in [*corners, pond - 0.8j * radius_m]:
            firmware.stick = Leg(self.body.position, corner)
            until(lambda corner=corner: abs(self.body.position - corner) < 4, "for the lap")
        firmware.stick = None
        self.do(lambda: firmware.set_armed(False))

    def do(self, deed):
        self._deeds.put((deed, done := Future()))
        done.result(PATIENCE_S)

    def close(self):
        self.cut_power()
        self._is_over = True
        self._thread.join()
        self._radio.socket.close()
        self._bridge.close()

    def _is_listening(self):
        assert self.process.poll() is None, self.log
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _is_computing(self):
        with suppress(OSError, AttributeError):
            children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
            return any(Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] in "RD" for pid in children)
        return True

    def _run(self):
        while not self._is_over:
            while not self._deeds.empty():
                deed, done = self._deeds.get()
                done.set_result(deed())
            is_free = self._radio.in_step and not self._is_computing()
            speedup = SPEEDUPS[self.firmware.armed][is_free]
            self._world.step(speedup, conversing=self._radio.conversing)
            self._radio.deliver([])
            self._sound()
            self._radio.catch_up()

    def _measure(self):
        return depth_at(self.body.position) + self._noise.uniform(-0.002, 0.002)

    def _sound(self):
        asked = b""
        with suppress(OSError):
            while True:
                data, self._listener = self._bridge.recvfrom(4096)
                asked += data
        answer = self._ping.exchange(asked, self._world.now, self._measure)
        if answer and self._listener:
            with suppress(OSError):
                self._bridge.sendto(answer, self._listener)
