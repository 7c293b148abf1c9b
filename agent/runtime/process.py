"""What a long-running command needs around its loop: the survey's folder, held by it alone, and its signals."""

import fcntl
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.planners import PLANNERS
from agent.profile.base import AnyProfile
from agent.survey.record.store import Store


@contextmanager
def open_survey(profile: AnyProfile) -> Iterator[Store]:
    folder = profile.survey.folder
    PLANNERS.require(profile.planner.name)  # only the maths process loads them, and it checks their options
    ESTIMATORS.require(profile.estimator.name)
    for earlier in profile.survey.earlier:
        Store(earlier).close()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise InputError(f"{folder}: cannot keep a survey here ({error.strerror}); change survey.folder") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError(f"{folder}: another Leadline is running this survey; stop it first") from error
        with Store(folder, create=True) as store:
            yield store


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
