"""What must be in place before the loop starts: the survey's description, and the devices."""

from collections.abc import Callable
from typing import Any

from agent.errors import InputError
from agent.profile import Profile
from agent.profile.base import levels_of
from agent.profile.loading import read_signing_key
from agent.survey.ingest.instrument import Instrument
from hardware.clock import Clock
from hardware.craft import Craft
from hardware.link import Link
from hardware.ports import Address


def survey_meta(profile: Profile) -> dict[str, Any]:
    return {
        "name": profile.survey.name or profile.survey.folder.name,
        "quantity": profile.quantity,
        "shoreline": profile.area.shoreline,
        "estimator": profile.estimator.name,
        "estimator_options": profile.estimator.options,
        "levels_m": levels_of(profile),
        "earlier": [str(folder) for folder in profile.survey.earlier],
        "results": profile.results.stored(profile.web.units),
        "profile": profile.model_dump(mode="json"),
    }


def make_craft(
    profile: Profile,
    instruments: list[Instrument],
    clock: Clock,
    make_link: Callable[[Address, bytes | None], Link] = Link,
    system: int | None = None,
) -> Craft:
    """`system` is the vehicle of an outing that is being resumed."""
    settings = profile.link
    key = read_signing_key(settings.signing_key_file) if settings.signing_key_file else None
    streams = {stream: rate for instrument in instruments for stream, rate in instrument.wanted_messages.items()}
    link = make_link(Address.parse(settings.address, settings.baud), key)
    return Craft(link, clock, system=settings.system_id or system, streams_hz=streams, component=settings.component_id)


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
