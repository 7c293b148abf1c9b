"""What must be in place before the loop starts: the survey's folder, held by us alone, and the devices."""

import fcntl
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from agent.errors import InputError
from agent.estimators import ESTIMATORS
from agent.planners import PLANNERS
from agent.profile import Profile
from agent.profile.loading import read_signing_key
from agent.survey.ingest.instrument import Instrument
from agent.survey.record.store import Store
from hardware.clock import Clock
from hardware.craft import Craft
from hardware.link import Link
from hardware.ports import Address

if TYPE_CHECKING:
    from agent.profile.base import AnyProfile


@contextmanager
def open_survey(profile: "AnyProfile") -> Iterator[Store]:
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


def survey_meta(profile: Profile) -> dict[str, Any]:
    return {
        "name": profile.survey.name or profile.survey.folder.name,
        "quantity": profile.quantity,
        "shoreline": profile.area.shoreline,
        "estimator": profile.estimator.name,
        "estimator_options": profile.estimator.options,
        "earlier": [str(folder) for folder in profile.survey.earlier],
        "profile": profile.model_dump(mode="json"),
    }


def make_craft(profile: Profile, instruments: list[Instrument], clock: Clock) -> Craft:
    settings = profile.link
    key = read_signing_key(settings.signing_key_file) if settings.signing_key_file else None
    streams = {stream: rate for instrument in instruments for stream, rate in instrument.wanted_messages.items()}
    link = Link(Address.parse(settings.address, settings.baud), key)
    return Craft(link, clock, system=settings.system_id, streams_hz=streams)


def require_link(link: Link, wall_s: float) -> None:
    try:
        link.open(wall_s)
    except OSError as error:
        mends = {
            2: "plug the autopilot in, or correct link.address (see ls /dev/serial/by-id)",
            13: "add this user to the group dialout, and log in again",
        }
        mend = mends.get(error.errno or 0, "check link.address, and that no other program holds it")
        raise InputError(f"cannot open the autopilot's port {link.address}: {mend}") from error
