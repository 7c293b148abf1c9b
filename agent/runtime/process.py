"""What a long-running command needs around its loop: the survey's folder, held by it alone, and its signals."""

import fcntl
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from agent.errors import InputError
from agent.profile.base import AnyProfile, volume_of
from agent.survey.methods import require_estimator, require_planner
from agent.survey.record.store import Store


@contextmanager
def open_survey(profile: AnyProfile) -> Iterator[Store]:
    folder = profile.survey.folder
    # Only the maths process loads them, and it checks their options.
    require_planner(profile.planner.name, volume=bool(volume_of(profile)))
    require_estimator(profile.estimator.name, volume=bool(volume_of(profile)))
    for earlier in profile.survey.earlier:
        Store(earlier).close()
    unwritable, taken = "cannot keep a survey here ({}); change survey.folder", "is running this survey"
    with held(folder / ".lock", unwritable, taken), Store(folder, create=True) as store:
        yield store


@contextmanager
def held(lock_file: Path, unwritable: str, taken: str) -> Iterator[None]:
    """Keeps other processes out of the file's folder. `unwritable` has a place for the system's reason."""
    folder = lock_file.parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = lock_file.open("w")
    except OSError as error:
        raise InputError(f"{folder}: {unwritable.format(error.strerror)}") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"{folder}: another Leadline {taken}; stop it first") from error
        yield


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop())
    try:
        yield
    finally:
        # Python drops its handlers as it exits, and a second signal would turn a clean stop into a failure.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
