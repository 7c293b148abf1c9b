"""Ctrl-C and SIGTERM, for a program that has nothing to finish but must clean up."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

STOPS = signal.SIGINT, signal.SIGTERM
GLANCE_S = 0.1
"""The longest that the main thread should wait at a time: a signal that another thread takes does not wake it."""
_CLEAN_UP_S = 5.0


class Stopped(SystemExit):
    """Its code is the shell's for that signal."""


@contextmanager
def ended_by_signals() -> Iterator[None]:
    """A signal unwinds the main thread, so that each `with` ends its children, and then ends the program quietly."""
    caught: list[tuple[int, float]] = []

    def stop(number: int, _: object) -> None:
        # A signal often comes twice, and the second must not cut the cleaning up short.
        if not caught or time.monotonic() - caught[-1][1] > _CLEAN_UP_S:
            caught.append((number, time.monotonic()))
            raise Stopped(128 + number)

    def unraisable(lost: Any) -> None:
        if isinstance(lost.exc_value, Stopped):  # it struck in a finaliser, where Python drops exceptions
            threading.Timer(GLANCE_S, os.kill, (os.getpid(), caught.pop()[0])).start()
        else:
            hook(lost)

    before = {number: signal.signal(number, stop) for number in STOPS}
    hook, sys.unraisablehook = sys.unraisablehook, unraisable
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in before.items():
            if signal.getsignal(number) is stop:
                signal.signal(number, signal.SIG_IGN if caught else handler)
        if caught:  # whatever it has become: an extension that is loading turns it into an ImportError
            _exit(128 + caught[0][0])


@contextmanager
def signals_held() -> Iterator[None]:
    """They wait until the end of this. A child that is started here is born deaf to them."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _exit(status: int) -> None:
    if all(thread.daemon or thread is threading.current_thread() for thread in threading.enumerate()):
        raise Stopped(status)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)  # or Python would wait for those threads
