"""Ctrl-C and SIGTERM end every command, leaving no process and no traceback."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest

from agent.signals import STOPS
from sitl.harness import Setup
from sitl.harness.rig import Rig
from sitl.pool import Pool
from sitl.sensors import Terminal
from tests.system.bench import small_scene
from tests.web.pond import make_survey

PATIENCE_S = 120  # not a measure of speed: left alone, each of these commands would go on for far longer
SIGINT, SIGTERM = STOPS


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Command:
    def __init__(self, process, log):
        self.process, self._log, self._family = process, log, set()

    def said(self):
        return self._log.read_text()

    def family(self, words=""):
        """Those of its descendants, past and present, whose command has these words."""
        with suppress(psutil.NoSuchProcess):
            self._family |= set(psutil.Process(self.process.pid).children(recursive=True))
        found = []
        for each in filter(is_alive, self._family):
            with suppress(psutil.NoSuchProcess):
                found += [each] * (words in " ".join(each.cmdline()))
        return found

    def stop(self, number, when):
        """Returns its status. A terminal sends Ctrl-C to the whole group, and `kill` sends SIGTERM to one process."""
        wait_for(lambda: self.process.poll() is not None or when())
        assert self.process.poll() is None, self.said()
        self.family()
        (os.killpg if number == SIGINT else os.kill)(self.process.pid, number)
        status = self.process.wait(PATIENCE_S)
        wait_for(lambda: not self.family())
        assert "Traceback" not in self.said() and "Warning" not in self.said()
        return status


@contextmanager
def running(folder, *words):
    with (folder / "said").open("w") as log:
        process = subprocess.Popen([sys.executable, *words], stdout=log, stderr=log, process_group=0)
    command = Command(process, folder / "said")
    try:
        yield command
    finally:
        for each in (*command.family(), process):
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


@pytest.mark.parametrize(
    ("bench", "number", "child"),
    [
        ("faults", SIGINT, "sitl.pool"),
        ("worlds", SIGTERM, "sitl.pool"),
        ("map", SIGTERM, "sitl.pool"),
        ("endurance", SIGINT, "agent.runtime.child"),
        pytest.param("files", SIGTERM, "agent map", marks=pytest.mark.long),
    ],
)
def test_a_bench_takes_its_processes_with_it(tmp_path, bench, number, child):
    with running(tmp_path, "-m", "sitl", "bench", bench, "--out", tmp_path) as command:
        assert command.stop(number, when=lambda: command.family(child)) == 128 + number


def test_a_busy_worker_of_a_pool_ends_its_own_children(tmp_path):
    code = """if True:
        import subprocess, sys
        from agent.signals import ended_by_signals
        from sitl.pool import Pool
        child = [sys.executable, "-c", "import time; print('asleep', flush=True); time.sleep(9999)"]
        with ended_by_signals(), Pool(2) as pool:
            list(pool.map(subprocess.run, [child] * 9))
    """
    with running(tmp_path, "-c", code) as command:
        assert command.stop(SIGINT, when=lambda: command.said().count("asleep") == 2) == 130


def test_a_pool_keeps_the_order_and_hands_on_errors_and_deaths():
    with Pool(2) as pool:
        assert list(pool.map(pow, range(9), [2] * 9)) == [each**2 for each in range(9)]
        with pytest.raises(ValueError, match="eleven"):
            list(pool.map(int, ["eleven"]))
        with pytest.raises(OSError, match="has died"):
            list(pool.map(os._exit, [1]))
        with pytest.raises(ValueError, match="negative"):
            list(pool.map(time.sleep, [-1, 9999]))
        assert list(pool.map(abs, [-1, -2])) == [1, 2]


@pytest.mark.parametrize("number", STOPS)
def test_init_does_not_wait_for_a_silent_port(tmp_path, number):
    with closing(Terminal(tmp_path / "port")) as port:
        words = "init", tmp_path / "boat.toml", "--port", port.link, "--wait-s", "60"
        with running(tmp_path, "-m", "agent", *words) as command:
            assert command.stop(number, when=lambda: port.listening) == 128 + number
    assert not (tmp_path / "boat.toml").exists()


@pytest.mark.parametrize("number", STOPS)
def test_serve_ends_whichever_thread_takes_the_signal(tmp_path, number):
    # Linux gives a signal to any thread that does not block it. Here that is never the main one.
    code = """if True:
        import signal, threading, time
        from agent.cli import main
        threading.Thread(target=time.sleep, args=(9999,), daemon=True).start()
        signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
        main()
    """
    with running(tmp_path, "-c", code, "serve", make_survey(tmp_path), "--port", "0") as command:
        assert command.stop(number, when=lambda: "http://" in command.said()) == 0


@pytest.mark.parametrize("program", ["agent", "sitl"])
def test_ctrl_c_while_a_command_is_loading(program):
    code = f"""if True:
        import runpy, signal, sys
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(lambda name, about: name == "import" and about[0] == "typer" and signal.raise_signal(2))
        runpy.run_module("{program}", run_name="__main__")
    """
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


def test_ctrl_c_while_the_daemons_maths_is_loading(tmp_path):
    with ExitStack() as stack:
        rig = Rig(Setup(small_scene(), tmp_path), stack, print)
        rig.write_profile()
        command = stack.enter_context(running(tmp_path, "-m", "agent", "run", tmp_path / "profile.toml"))
        assert command.stop(SIGINT, when=lambda: command.family("agent.runtime.child")) in (0, 130)


def test_a_simulation_that_is_stopped_at_the_launch_says_so(tmp_path):
    with running(tmp_path, "-m", "sitl", "run", "--operator", "page", "--out", tmp_path) as command:
        assert command.stop(SIGINT, when=(tmp_path / "page.txt").exists) == 1
        assert "nothing to score" in command.said()


@pytest.mark.parametrize(
    "trap",
    [
        "class Slow:\n  def __del__(self): work()\n Slow()\n time.sleep(9999)",
        "try: work()\n except BaseException: raise ImportError('initialization failed')",
        "threading.Thread(target=time.sleep, args=(9999,)).start()\n work()",
        "try: work()\n finally: signal.raise_signal(signal.SIGINT); print('cleaned')",
    ],
    ids=["in a finaliser", "in an extension", "beside a busy thread", "twice"],
)
def test_a_signal_at_an_awkward_moment(tmp_path, trap):
    code = "import signal, threading, time\nfrom agent.signals import ended_by_signals\n"
    code += "def work():\n print('working', flush=True)\n while True: time.sleep(0.1)\n"
    with running(tmp_path, "-c", f"{code}with ended_by_signals():\n {trap}") as command:
        assert command.stop(SIGTERM, when=lambda: "working" in command.said()) == 143
        assert ("cleaned" in command.said()) == ("cleaned" in trap)
