"""Heavy work, in a process of its own and at low priority, so that the survey never waits for it."""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path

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
