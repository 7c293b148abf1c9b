"""Work spread over processes that end at once when we do, which those of the standard pools do not."""

import os
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Self, TypeVar

from agent.signals import GLANCE_S, ended_by_signals

T = TypeVar("T")
_CLEAN_UP_S = 5.0


class Pool:
    """Use it in a `with`. Each process is a fresh Python, by default one for each core."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size or os.cpu_count() or 1
        self._processes: dict[Connection, subprocess.Popen[bytes]] = {}
        self._busy: dict[Any, int] = {}

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> Iterator[T]:
        """In order. Raises what the function does, or OSError if a process dies."""
        if self._busy:  # with a map that was given up, whose results would pass for this one's
            self.close()
        jobs, busy = list(zip(*arguments, strict=False)), self._busy
        while len(self._processes) < min(self._size, len(jobs)):
            self._start()
        waiting, idle = list(enumerate(jobs))[::-1], list(self._processes)
        done: dict[int, tuple[T, Exception | None]] = {}
        for turn in range(len(jobs)):
            while turn not in done:
                try:
                    while idle and waiting:
                        connection, (index, job) = idle.pop(), waiting.pop()
                        busy[connection] = index
                        connection.send((function, job))
                    ready: list[Any] = wait(list(busy), GLANCE_S)
                    for each in ready:
                        done[busy[each]] = each.recv()
                        del busy[each]
                    idle += ready
                except (EOFError, ConnectionError):
                    raise OSError("a worker process has died; memory may be short") from None
            result, error = done.pop(turn)
            if error:
                raise error
            yield result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for process in self._processes.values():
            process.terminate()
        for connection, process in self._processes.items():
            with suppress(subprocess.TimeoutExpired):
                process.wait(_CLEAN_UP_S)
            process.kill()
            process.wait()
            connection.close()
        self._processes, self._busy = {}, {}

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            # In a group of its own, so that Ctrl-C reaches it only through us.
            self._processes[Connection(ours.detach())] = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,
            )


def _serve(connection: Connection) -> None:
    outcome: tuple[Any, Exception | None]
    while True:
        function, job = connection.recv()
        try:
            outcome = function(*job), None
        except Exception as error:
            error.add_note(traceback.format_exc())
            outcome = None, error
        connection.send(outcome)


if __name__ == "__main__":
    with ended_by_signals(), suppress(EOFError, ConnectionError):
        _serve(Connection(int(sys.argv[1])))
