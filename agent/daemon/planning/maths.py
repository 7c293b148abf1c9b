"""The daemon's handle on its maths process. Nothing here waits for it."""

import queue
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from agent.daemon.planning.jobs import Answer, Export, Exported, MapState, Question, Refusal, Setup
from agent.errors import InputError

_HUNG_AFTER = 5  # times the planner's time limit
_RESTART_S = 30.0


class _Process:
    def __init__(self, setup: Setup) -> None:
        self.inbox: queue.Queue[Any] = queue.Queue()
        self.outbox: queue.Queue[Any] = queue.Queue()
        self.outbox.put(setup)
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-m", "agent.daemon.planning.worker", str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
        self._connection = Connection(ours.detach())
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._speak, daemon=True).start()

    @property
    def ended(self) -> bool:
        return not self._listener.is_alive() and self.inbox.empty()

    def kill(self) -> None:
        self._process.kill()
        self.outbox.put(None)

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self.inbox.put(self._connection.recv())
        self._process.wait()

    def _speak(self) -> None:
        with suppress(OSError):
            while (job := self.outbox.get()) is not None:
                self._connection.send(job)


class Maths:
    """Every question gets an answer, if only that the planner failed. Times are survey time."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.map_sd: float | None = None
        self.exported: Exported | None = None
        self._process: _Process | None = _Process(setup)
        self._question: Question | None = None
        self._alive_s, self._exports = 0.0, 0

    def ask(self, question: Question, now: float) -> None:
        self._question, self._alive_s = question, now
        self._send(question)

    def export(self) -> None:
        """`exported` is set once every export asked for so far is done."""
        self.exported, self._exports = None, self._exports + 1
        self._send(Export())

    def poll(self, now: float) -> Answer | None:
        """The answer to the latest question, once. Raises InputError if the profile's methods cannot be made."""
        if self._process is None:
            if now - self._alive_s > _RESTART_S:
                self._process = _Process(self.setup)
            return None
        while not self._process.inbox.empty():
            news, self._alive_s = self._process.inbox.get(), now
            match news:
                case Refusal():
                    raise InputError(news.message)
                case MapState(sd=float()):
                    self.map_sd = news.sd
                case Exported():
                    self._exports -= 1
                    self.exported = None if self._exports else news
                case Answer() if self._question and news.serial == self._question.serial:
                    self._question = None
                    return news
        hung = self._question and now - self._alive_s > _HUNG_AFTER * self.setup.profile.planner.time_limit_s
        if not (hung or self._process.ended):
            return None
        if self._exports:
            self.exported = Exported("", "the maths process ended")
        self.close()
        question, self._question, self._alive_s = self._question, None, now
        return question and Answer(question.serial, None, "it hung" if hung else "its process ended")

    def abandon_question(self) -> None:
        """A planner that is still at work may be hung, so its process goes."""
        if self._question:
            self._question = None
            self.close()

    def close(self) -> None:
        if self._process:
            self._process.kill()
        self._process, self._exports = None, 0

    def _send(self, job: Question | Export) -> None:
        self._process = self._process or _Process(self.setup)
        self._process.outbox.put(job)
