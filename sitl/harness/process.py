"""The daemon as a subprocess, watched from outside through /proc."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

_LOOK_S = 0.2
_STOP_S = 120.0


class DaemonProcess:
    def __init__(self, profile: Path, command: str = "run") -> None:
        self.log = profile.with_name("daemon.log")
        self.environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
        self.peak_mib = self.resident_mib = 0.0
        """Summed over its processes, so pages that they share count twice."""
        self.children: list[int] = []
        self._command = [sys.executable, "-P", "-m", "agent", command, str(profile)]
        self._process: subprocess.Popen[bytes] | None = None
        self._looked_s = 0.0
        self.log.write_bytes(b"")

    @property
    def pid(self) -> int | None:
        """None while it is meant not to run."""
        return self._process.pid if self._process else None

    @property
    def exit_status(self) -> int | None:
        return self._process.poll() if self._process else None

    def start(self) -> None:
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.environment, process_group=0
            )

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def carry_on(self) -> None:
        self.signal(signal.SIGUSR1)

    def stall_maths(self, stalled: bool) -> None:
        for pid in self.children:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGSTOP if stalled else signal.SIGCONT)

    def import_from(self, folder: Path) -> None:
        """From its next start."""
        paths = str(folder), self.environment.get("PYTHONPATH")
        self.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def export(self, survey: Path) -> None:
        """As the operator would, with the daemon dead."""
        command = [sys.executable, "-P", "-m", "agent", "export", str(survey)]
        subprocess.run(command, check=True, capture_output=True, process_group=0)

    def kill(self) -> None:
        """As a power cut would: the maths process too."""
        if self._process:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._process, self.children = None, []

    def begin_stop(self) -> None:
        self.signal(signal.SIGTERM)

    def stop(self) -> None:
        """By SIGTERM, after which it writes its results."""
        self.begin_stop()
        deadline_s = time.monotonic() + _STOP_S
        while self._process and self._process.poll() is None and time.monotonic() < deadline_s:
            self._look()
            time.sleep(0.02)

    def is_computing(self) -> bool:
        if time.monotonic() - self._looked_s > _LOOK_S:
            self._look()
        return any(_read(f"/proc/{pid}/stat").rpartition(") ")[2][:1] in ("R", "D") for pid in self.children)

    def last_words(self) -> str:
        lines = [line for line in self.log.read_text(errors="replace").splitlines() if not line.startswith("{")]
        return lines[-1].removeprefix("leadline: ") if lines else f"see {self.log}"

    def page(self) -> str | None:
        for line in reversed(self.log.read_text(errors="replace").splitlines(keepends=True)):
            if '"event": "page"' in line and '"message": "http' in line and line.endswith("\n"):
                return str(json.loads(line)["message"])
        return None

    def _look(self) -> None:
        self._looked_s = time.monotonic()
        if self.pid is None:
            return
        with suppress(OSError):
            tasks = Path(f"/proc/{self.pid}/task").iterdir()
            self.children = [int(child) for task in tasks for child in _read(task / "children").split()]
        statuses = [_read(f"/proc/{pid}/status") for pid in (self.pid, *self.children)]
        # Between its fork and its exec, a child shows its parent's memory.
        statuses = [
            each for each, pid in zip(statuses, (0, *self.children), strict=True) if not pid or self._is_own(pid)
        ]
        self.resident_mib = sum(_mib(status, "VmRSS:") for status in statuses)
        self.peak_mib = max(self.peak_mib, sum(_mib(status, "VmHWM:") for status in statuses))

    def _is_own(self, pid: int) -> bool:
        return _read(f"/proc/{pid}/cmdline") != _read(f"/proc/{self.pid}/cmdline")


def _read(path: str | Path) -> str:
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            return file.read(8192).decode(errors="replace")
    except OSError:
        return ""


def _mib(status: str, field: str) -> float:
    return int(status.partition(field)[2].split(maxsplit=1)[0]) / 1024 if field in status else 0.0
