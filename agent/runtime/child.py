"""A service in a child process: both ends of its channel."""

import os
import pkgutil
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from agent.errors import InputError
from agent.logs import configure_logs
from agent.runtime.worker import Done, Loaded, Refusal, Service, next_idle_s
from agent.signals import STOPS, signals_held


class ChildProcess:
    """A `Channel`. `service` is named as "module:Class", so that only the child loads it."""

    def __init__(self, service: str, setup: Any) -> None:
        self._inbox: queue.Queue[Any] = queue.Queue()
        self._outbox: queue.Queue[Any] = queue.Queue()
        self._outbox.put(setup)
        ours, theirs = socket.socketpair()
        with theirs, signals_held():  # or Ctrl-C would end it with a traceback while it loads
            command = [sys.executable, "-P", "-m", __name__, service, str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
        self._connection = Connection(ours.detach())
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._speak, daemon=True).start()

    @property
    def ended(self) -> bool:
        return not self._listener.is_alive() and self._inbox.empty()

    def send(self, job: Any) -> None:
        self._outbox.put(job)

    def receive(self) -> list[Any]:
        return [self._inbox.get() for _ in range(self._inbox.qsize())]

    def kill(self) -> None:
        self._process.kill()
        self._outbox.put(None)

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._inbox.put(self._connection.recv())
        self._process.wait()

    def _speak(self) -> None:
        with suppress(OSError):
            while (job := self._outbox.get()) is not None:
                self._connection.send(job)


class _Parent:
    """The `Host` in the child."""

    def __init__(self, connection: Connection) -> None:
        self.jobs: queue.Queue[Any] = queue.Queue()
        self._connection = connection
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, news: Any) -> None:
        self._connection.send(news)

    def now(self) -> float:
        return time.monotonic()

    def interrupted(self) -> bool:
        return not self.jobs.empty()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self.jobs.put(self._connection.recv())
        os._exit(0)  # the parent is gone, and a hung planner must not outlive it


def _serve(name: str, parent: _Parent) -> None:
    try:
        service: Service = pkgutil.resolve_name(name)(parent.jobs.get(), parent)
    except InputError as error:
        parent.tell(Refusal(str(error)))
        return
    parent.tell(Loaded())
    idle_s = parent.now() + 1
    while True:
        with suppress(queue.Empty):
            parent.tell(Done(service.do(parent.jobs.get(timeout=max(idle_s - parent.now(), 0.001)))))
        if not parent.interrupted() and (started_s := parent.now()) >= idle_s:
            service.idle()
            idle_s = next_idle_s(started_s, parent.now())


if __name__ == "__main__":
    # The parent decides when this ends: it still needs the results after its own SIGTERM.
    for stop in STOPS:
        signal.signal(stop, signal.SIG_IGN)
    os.nice(5)
    configure_logs()
    _serve(sys.argv[1], _Parent(Connection(int(sys.argv[2]))))
