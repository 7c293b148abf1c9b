"""Heavy work, in a process of its own and at low priority, so that the survey never waits for it."""

import asyncio
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from agent.errors import InputError


async def run_module(module: str, *arguments: str | Path, timeout_s: float) -> bytes:
    """What `python -m module` prints. A failure is an InputError with its last words."""
    pipe, command = asyncio.subprocess.PIPE, [sys.executable, "-m", module, *map(str, arguments)]
    process = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.DEVNULL, stdout=pipe, stderr=pipe)
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, max(10, os.getpriority(os.PRIO_PROCESS, 0)))
        with suppress(OSError):  # if memory runs out, Linux is to end this process and not the survey
            Path(f"/proc/{process.pid}/oom_score_adj").write_text("1000")
        printed, complaint = await asyncio.wait_for(process.communicate(), timeout_s)
    except TimeoutError:
        raise InputError(f"this took more than {timeout_s:.0f} s, and was stopped") from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode != 0:
        lines = complaint.decode(errors="replace").strip().splitlines()
        raise InputError(lines[-1].removeprefix("leadline: ") if lines else "this stopped early; memory may be short")
    return printed


class Job:
    """A module that prints JSON. It takes longer than a request may, so the page asks now and then how it stands."""

    def __init__(self) -> None:
        self.error = ""
        self._result: Any = None
        self._task: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def start(self, module: str, *arguments: str | Path, timeout_s: float) -> None:
        """In place of any that is still running."""

        async def run() -> None:
            try:
                self._result = json.loads(await run_module(module, *arguments, timeout_s=timeout_s))
            except (ValueError, OSError) as error:
                self.error = str(error)

        self.abandon()
        self.error, self._result, self._task = "", None, asyncio.create_task(run())

    def abandon(self) -> None:
        if self._task:
            self._task.cancel()

    def describe(self) -> dict[str, Any]:
        return {"busy": self.is_busy, "error": self.error, "result": self._result}
