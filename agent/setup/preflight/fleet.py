"""Judges a fleet's radio, from a vehicle or at the base, and the base's area."""

import time
from typing import Any

import shapely

from agent.errors import InputError
from agent.files.areas import read_area, read_zones
from agent.geo import Area
from agent.profile.base import BaseAreaSettings
from agent.profile.fleet import BaseFleetSettings, FleetSettings
from agent.route.water import Site
from agent.setup.preflight.finding import Finding, failed, passed, refused, warned
from agent.setup.preflight.waters import described

_BYTES_PER_S_EACH = 220  # at ten readings a second, as `leadline-sim bench fleet` measures it
_RETRY_S = 0.5


def judge_base_in_reach(settings: FleetSettings, wait_s: float) -> Finding:
    try:
        from agent.fleet.protocol.radio import Caller
        from agent.fleet.protocol.wire import VERSION

        caller = Caller(settings)
    except InputError as error:
        return refused(error)
    where, deadline_s = ", ".join(settings.connect), time.monotonic() + wait_s
    with caller:
        while (version := caller.hail()) is None and time.monotonic() < deadline_s:
            time.sleep(_RETRY_S)
    if version is None:
        mend = (
            f"start `leadline base` with '{settings.name}' among its vehicles, and check fleet.connect and fleet.keys"
        )
        return failed(f"no base answers {settings.name} at {where}", mend)
    if version != VERSION:
        return failed(f"the base speaks version {version}, not {VERSION}", "run the same Leadline everywhere")
    return passed(f"the base at {where} knows it as {settings.name}" + (", by its key" if settings.keys else ""))


def judge_listening(settings: BaseFleetSettings) -> Finding:
    try:
        from agent.fleet.base.station import channel_bytes_per_s
        from agent.fleet.protocol.radio import Listener

        with Listener(settings, lambda call: call.end(None)):
            pass
    except InputError as error:
        return refused(error)
    found = f"it can listen on {', '.join(settings.listen)} for {', '.join(settings.vehicles)}"
    if (room := int(channel_bytes_per_s(settings.baud) / _BYTES_PER_S_EACH)) < len(settings.vehicles):
        slow = f"{settings.baud:,} baud carries {room} vehicles at ten readings a second"
        return warned(f"{found}; {slow}", "read less often, or use a faster link and raise fleet.baud")
    return passed(found)


def judge_fleet_area(settings: BaseAreaSettings) -> tuple[Finding, Any | None]:
    """With the outline, if it can be read."""
    try:
        site = Site(read_area(settings.file).polygon)
        frame = site.frame()
        zones = [shapely.make_valid(frame.project(zone)) for path in settings.keep_out for zone in read_zones(path)]
        outline = Area(frame.project(site.outline)).polygon
        Area.piece_of(outline.difference(shapely.union_all(zones))).shrunk(settings.margin_m)
    except InputError as error:
        return refused(error), None
    return passed(described(outline, len(zones))), site.outline
