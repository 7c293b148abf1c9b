"""Reads the fence from the autopilot, with the parameters that say how much of it is enforced."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from hardware.autopilots import Autopilot
from hardware.exchange import Peer, Steps, Wait
from hardware.items import MissionItem
from hardware.mav import Message, mav

_TRIES = 3
_CEILING, _CIRCLE, _SHAPES = 1, 2, 4  # bits of FENCE_TYPE
_DIJKSTRA = (2, 3)
_PX4_WARNS_ONLY = 1


class Rules(NamedTuple):
    """The defaults are what is assumed of an autopilot that does not tell."""

    holds_shapes: bool = True
    radius_m: float = math.inf
    ceiling_m: float = math.inf
    margin_m: float = 0.0
    routes_round: bool = False
    """Its own return steers round the fence."""
    to_enable: str = ""
    radius_name: str = ""
    ceiling_name: str = ""


class Fence(NamedTuple):
    items: list[MissionItem]
    rules: Rules | None


def read_fence(autopilot: Autopilot, peer: Peer) -> Steps[Fence]:
    items = yield from autopilot.fence(peer)
    rules = yield from (_px4_rules(peer) if autopilot.name == "PX4" else _ardupilot_rules(peer, autopilot.flies))
    return Fence(items, rules)


def _ardupilot_rules(peer: Peer, flies: bool) -> Steps[Rules | None]:
    names = ["FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_MARGIN", "OA_TYPE"] + ["FENCE_ALT_MAX"] * flies
    values = {name: reply.param_value for name, reply in (yield from _parameters(peer, names)).items()}
    if not values.keys() >= {"FENCE_ENABLE", "FENCE_TYPE"}:
        return None
    kinds = int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0
    return Rules(
        holds_shapes=bool(kinds & _SHAPES),
        radius_m=values.get("FENCE_RADIUS", math.inf) if kinds & _CIRCLE else math.inf,
        ceiling_m=values.get("FENCE_ALT_MAX", math.inf) if kinds & _CEILING else math.inf,
        margin_m=values.get("FENCE_MARGIN", 0.0),
        routes_round=bool(kinds & _SHAPES) and values.get("OA_TYPE") in _DIJKSTRA,
        to_enable="set FENCE_ENABLE to 1 and FENCE_TYPE to 4",
        radius_name="FENCE_RADIUS",
        ceiling_name="FENCE_ALT_MAX",
    )


def _px4_rules(peer: Peer) -> Steps[Rules | None]:
    replies = yield from _parameters(peer, ["GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"])
    if "GF_ACTION" not in replies:
        return None
    # PX4 sends an integer's own bytes in the float field.
    (action,) = struct.unpack("<i", struct.pack("<f", replies["GF_ACTION"].param_value))
    acts = action > _PX4_WARNS_ONLY
    limits = {name: reply.param_value for name, reply in replies.items() if acts and reply.param_value > 0}
    return Rules(
        holds_shapes=acts,
        radius_m=limits.get("GF_MAX_HOR_DIST", math.inf),
        ceiling_m=limits.get("GF_MAX_VER_DIST", math.inf),
        to_enable="set GF_ACTION to Hold",
        radius_name="GF_MAX_HOR_DIST",
        ceiling_name="GF_MAX_VER_DIST",
    )


def _parameters(peer: Peer, names: Sequence[str]) -> Steps[dict[str, Message]]:
    """Those that are answered: a firmware says nothing of a parameter that it lacks."""
    replies: dict[str, Message] = {}

    def wanted(message: Message) -> bool:
        return message.get_type() == "PARAM_VALUE" and message.param_id in names

    for _ in range(_TRIES):
        missing = [name for name in names if name not in replies]
        requests = [mav.MAVLink_param_request_read_message(*peer.ids, name.encode(), -1) for name in missing]
        wait = Wait(requests, peer.timeout_s, wanted)
        while len(replies) < len(names) and (reply := (yield wait)) is not None:
            replies[reply.param_id], wait = reply, Wait([], None, wanted)
    return replies
