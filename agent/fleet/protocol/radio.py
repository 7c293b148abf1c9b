"""The transport: each vehicle is a Zenoh client that queries its own key at the base, and declares nothing."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from agent.errors import InputError
from agent.fleet.protocol.wire import MOST_BYTES, VERSION
from agent.profile.fleet import BASE, BaseFleetSettings, FleetSettings

try:
    import zenoh

    from agent.fleet.protocol.keys import AUTHORITY, CERTIFICATE, KEY, check_keys
except ImportError as error:
    raise InputError(f"a fleet needs {error.name}: install it with `pip install 'leadline[fleet]'`") from error

_PREFIX = "leadline/"
_HAIL = "hail"
_REPLY_S = 15.0
_LEASE_MS = 30_000


def _config(mode: str, keys: Path | None, side: str, **more: Any) -> dict[str, Any]:
    link: dict[str, Any] = {
        "protocols": ["tls" if keys else "tcp"],
        "rx": {"max_message_size": 2 * MOST_BYTES},
        "tx": {"lease": _LEASE_MS, "keep_alive": 2},
    }
    if keys:
        link["tls"] = {
            "root_ca_certificate": str(keys / AUTHORITY),
            "enable_mtls": True,
            f"{side}_private_key": str(keys / KEY),
            f"{side}_certificate": str(keys / CERTIFICATE),
            # Addresses change in the field. Only the base's certificate is good for a server, which names it enough.
            "verify_name_on_connect": False,
        }
    return {
        "mode": mode,
        "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}},
        "timestamping": {"enabled": False},
        "transport": {"link": link, "shared_memory": {"enabled": False}, "unicast": {"qos": {"enabled": False}}},
        "listen": {"endpoints": []},
    } | more


def vehicle_config(settings: FleetSettings) -> dict[str, Any]:
    return _config("client", settings.keys, "connect", connect={"endpoints": settings.connect, "timeout_ms": 0})


def base_config(settings: BaseFleetSettings) -> dict[str, Any]:
    """A certificate lets its holder query the key of its own name and hear the replies, and nothing else."""
    config = _config("router", settings.keys, "listen", listen={"endpoints": settings.listen})
    if settings.keys is None:
        return config
    allowed = {"query": "ingress", "reply": "egress", "declare_queryable": "egress"}
    rules = [
        {
            "id": f"{name} {message}",
            "permission": "allow",
            "messages": [message],
            "flows": [flow],
            "key_exprs": [_PREFIX + name],
        }
        for name in settings.vehicles
        for message, flow in allowed.items()
    ]
    control = {
        "enabled": True,
        "default_permission": "deny",
        "rules": rules,
        "subjects": [{"id": name, "cert_common_names": [name]} for name in settings.vehicles],
        "policies": [
            {"subjects": [name], "rules": [f"{name} {each}" for each in allowed]} for name in settings.vehicles
        ],
    }
    return config | {"access_control": control}


def open_session(config: dict[str, Any]) -> zenoh.Session:
    return zenoh.open(zenoh.Config.from_json5(json.dumps(config)))


class Caller:
    """A vehicle's end. It connects anew after any failure."""

    def __init__(self, settings: FleetSettings) -> None:
        if settings.keys:
            check_keys(settings.keys, settings.name)
        self._settings = settings
        self._session: zenoh.Session | None = None

    def call(self, report: bytes) -> bytes | None:
        """Waits for the reply, and gives None if none comes."""
        return self._query("", report)

    def hail(self) -> int | None:
        """The version of a base that knows this vehicle. It is no report, so the vehicle does not join by it."""
        reply = self._query(f"?{_HAIL}", b"")
        return reply[0] if reply else None

    def _query(self, parameters: str, payload: bytes) -> bytes | None:
        with suppress(zenoh.ZError):
            self._session = self._session or open_session(vehicle_config(self._settings))
            key, first = _PREFIX + self._settings.name, zenoh.ConsolidationMode.NONE
            for reply in self._session.get(key + parameters, payload=payload, timeout=_REPLY_S, consolidation=first):
                if reply.ok is not None:
                    return reply.ok.payload.to_bytes()
        self.__exit__()
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        session, self._session = self._session, None
        if session:
            with suppress(zenoh.ZError):
                session.close()  # type: ignore[no-untyped-call]


class Call:
    """One report, as it reaches the base."""

    def __init__(self, name: str, query: zenoh.Query) -> None:
        self.name, self._query = name, query
        self.report = query.payload.to_bytes() if query.payload else b""

    def end(self, reply: bytes | None) -> None:
        with suppress(zenoh.ZError):
            if reply is not None:
                self._query.reply(_PREFIX + self.name, reply)
        self._query.drop()  # type: ignore[no-untyped-call]


class Listener:
    """The base's end. `on_call` runs in Zenoh's threads."""

    def __init__(self, settings: BaseFleetSettings, on_call: Callable[[Call], None]) -> None:
        if settings.keys:
            check_keys(settings.keys, BASE)
        try:
            self._session = open_session(base_config(settings))
        except zenoh.ZError as error:
            mend = "stop the other base, or change fleet.listen to an address of this computer and a free port"
            raise InputError(f"cannot listen on {', '.join(settings.listen)}: {mend}") from error

        def hear(name: str, query: zenoh.Query) -> None:
            # A query with a wildcard reaches every name that it matches, and is from none of them.
            if str(query.key_expr) != _PREFIX + name:
                return
            if str(query.parameters) == _HAIL:
                Call(name, query).end(bytes([VERSION]))
            else:
                on_call(Call(name, query))

        self._queryables = [
            self._session.declare_queryable(
                _PREFIX + name, zenoh.handlers.Callback(partial(hear, name), indirect=False)
            )
            for name in settings.vehicles
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(zenoh.ZError):
            self._session.close()  # type: ignore[no-untyped-call]
