"""The `[fleet]` tables: a vehicle's, and the base's."""

import ipaddress
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from agent.profile.section import ProfilePath, Section

BASE = "base"
MOST_VEHICLES = 64
_ENDPOINT = re.compile(r"(tcp|tls)/(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9.-]+):([0-9]{1,5})")


def check_name(name: str) -> str:
    """A name goes into a Zenoh key, a certificate and a folder's name."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,23}", name) or name == BASE:
        raise ValueError(f"name a vehicle with up to 24 of a-z, 0-9, - and _, and not '{BASE}'")
    return name


def is_for_a_base(tables: Any) -> bool:
    fleet = tables.get("fleet") if isinstance(tables, dict) and not {"link", "sensors"} & tables.keys() else None
    return isinstance(fleet, dict) and bool({"vehicles", "listen"} & fleet.keys())


def _check_endpoint(endpoint: str) -> str:
    if not (parts := _ENDPOINT.fullmatch(endpoint)) or not 0 < int(parts[3]) < 65536:
        raise ValueError("write it as tls/HOST:PORT, or as tcp/127.0.0.1:PORT within one computer")
    return endpoint


def _is_loopback(endpoint: str) -> bool:
    host = endpoint[4:].rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_security(endpoints: tuple[str, ...], has_keys: bool) -> None:
    for endpoint in endpoints:
        if has_keys and not endpoint.startswith("tls/"):
            raise ValueError(f"{endpoint} would not use the keys; write tls/{endpoint[4:]}")
        if not has_keys and (endpoint.startswith("tls/") or not _is_loopback(endpoint)):
            raise ValueError(f"{endpoint} needs tls/ and keys: make them with `leadline keys`, and name them in `keys`")


Name = Annotated[str, AfterValidator(check_name)]
Endpoint = Annotated[str, AfterValidator(_check_endpoint)]


class FleetSettings(Section):
    """For one vehicle of several; see [fleets](fleet.md). Leave the table out for a vehicle that works alone."""

    name: Name = Field(description="This vehicle's name, as the base lists it.")
    connect: tuple[Endpoint, ...] = Field(
        min_length=1, max_length=8, description='Where the base listens, as `["tls/HOST:PORT"]`.'
    )
    keys: ProfilePath | None = Field(None, description="Its folder from `leadline keys`. Needed beyond loopback.")

    @model_validator(mode="after")
    def _secure(self) -> Self:
        _check_security(self.connect, self.keys is not None)
        return self


class BaseFleetSettings(Section):
    """The base's side of the radio, and how it shares the work."""

    vehicles: tuple[Name, ...] = Field(min_length=1, max_length=MOST_VEHICLES, description="The names that may join.")
    listen: tuple[Endpoint, ...] = Field(
        min_length=1, max_length=8, description='Where to listen, as `["tls/0.0.0.0:7447"]`.'
    )
    keys: ProfilePath | None = Field(None, description="Its folder from `leadline keys`. Needed beyond loopback.")
    separation_m: float = Field(20.0, ge=0, le=2000, description="Plans keep the vehicles this far apart.")
    baud: int = Field(57_600, ge=2400, description="Speed of the radio channel that all the vehicles share.")
    gather_s: float = Field(60.0, ge=0, description="How long the first vehicle waits for the others on the list.")
    lost_after_s: float = Field(
        360.0, ge=30, description="The others take over the water of a vehicle that is silent or idle for this long."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.vehicles)) < len(self.vehicles):
            raise ValueError(f"vehicles lists {max(self.vehicles, key=self.vehicles.count)} twice; name each once")
        _check_security(self.listen, self.keys is not None)
        return self
