"""What systemd is told, heard on a socket of the test's own."""

import os
import socket
import tempfile
import threading
import time
from contextlib import suppress

import pytest

from agent.daemon.loop import Daemon
from agent.daemon.service import turn
from agent.profile import load_profile
from agent.runtime.environment import Computer
from agent.runtime.process import open_survey
from agent.runtime.watchdog import Watchdog


@pytest.fixture
def systemd(monkeypatch):
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"{folder}/notify")
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "30000")
        yield listener


def told(listener, wait_s):
    """The next notice, or None."""
    listener.settimeout(wait_s)
    with suppress(TimeoutError, BlockingIOError):
        return listener.recv(4096).decode()
    return None


def test_it_is_fed_three_times_a_period_with_a_status_of_one_line_and_by_no_child(systemd, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "9000000")
    watchdog = Watchdog()
    for second in range(9):
        watchdog.feed(second, f"At {second}\nREADY=1")
    notices = list(iter(lambda: told(systemd, 0), None))
    assert notices == [f"WATCHDOG=1\nSTATUS=At {second} READY=1" for second in (0, 3, 6)]
    assert "NOTIFY_SOCKET" not in os.environ


def test_a_systemd_that_does_not_listen_never_holds_up_the_loop(systemd):
    watchdog = Watchdog()
    for second in range(2000):
        watchdog.feed(second, "Surveying")
    assert 0 < len(list(iter(lambda: told(systemd, 0), None))) < 2000


def test_the_daemon_is_ready_with_nothing_plugged_in_and_feeds_only_while_its_loop_turns(systemd, make_bench):
    bench = make_bench()
    bench.tables["link"]["address"] = str(bench.folder / "no-autopilot")
    bench.tables["sensors"][0]["port"] = str(bench.folder / "no-sonar")
    del bench.tables["area"]
    profile, stopping = load_profile(bench.profile()), threading.Event()
    hang, hung, freed = threading.Event(), threading.Event(), threading.Event()

    def run():
        with open_survey(profile) as store:
            daemon = Daemon(profile, Computer(store, time.monotonic(), supervised=True))
            step = daemon.step

            def hanging(wall_s):
                if hang.is_set():
                    hung.set()
                    freed.wait()
                step(wall_s)

            daemon.step = hanging
            turn(daemon, Watchdog(), stopping.is_set)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        assert told(systemd, 60) == "READY=1"
        assert all(told(systemd, 60).startswith("WATCHDOG=1\nSTATUS=") for _ in range(3))
        hang.set()
        assert hung.wait(60)
        list(iter(lambda: told(systemd, 0), None))
        assert told(systemd, 0.5) is None  # with its other threads alive
        freed.set()
        assert told(systemd, 60).startswith("WATCHDOG=1")
    finally:
        freed.set()
        stopping.set()
    assert "STOPPING=1" in iter(lambda: told(systemd, 60), None)
    thread.join()
