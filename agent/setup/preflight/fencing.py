"""Reads the fence from the autopilot, with the parameters that say how much of it is enforced."""

import math
from typing import NamedTuple

from hardware.autopilots import Autopilot
from hardware.exchange import Peer, Steps
from hardware.items import MissionItem
from hardware.parameters import read_parameters

_CEILING, _CIRCLE, _SHAPES = 1, 2, 4  # bits of FENCE_TYPE
_DIJKSTRA = (2, 3)
_PX4_WARNS_ONLY = _AVOIDS_THE_FENCE = 1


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
    stops_short: bool = False
    """It does not drive within the margin of its fence."""
    rejects_beyond: bool = False
    """It takes no mission that leaves its fence, enforced or not."""


class Fence(NamedTuple):
    items: list[MissionItem]
    rules: Rules | None


def read_fence(autopilot: Autopilot, peer: Peer) -> Steps[Fence]:
    items = yield from autopilot.fence(peer)
    rules = yield from (_px4_rules if autopilot.name == "PX4" else _ardupilot_rules)(autopilot, peer)
    return Fence(items, rules)


def _ardupilot_rules(autopilot: Autopilot, peer: Peer) -> Steps[Rules | None]:
    names = ["FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_MARGIN", "FENCE_MARGIN_XY", "OA_TYPE"]
    names.append("FENCE_ALT_MAX" if autopilot.flies else "AVOID_ENABLE")
    values = {name: each.value for name, each in (yield from read_parameters(autopilot, peer, names)).items()}
    if not values.keys() >= {"FENCE_ENABLE", "FENCE_TYPE"}:
        return None
    kinds = int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0
    return Rules(
        holds_shapes=bool(kinds & _SHAPES),
        radius_m=values.get("FENCE_RADIUS", math.inf) if kinds & _CIRCLE else math.inf,
        ceiling_m=values.get("FENCE_ALT_MAX", math.inf) if kinds & _CEILING else math.inf,
        margin_m=values.get("FENCE_MARGIN_XY") or values.get("FENCE_MARGIN", 0.0),  # the first is from 4.7
        routes_round=bool(kinds & _SHAPES) and values.get("OA_TYPE") in _DIJKSTRA,
        to_enable="set FENCE_ENABLE to 1 and FENCE_TYPE to 4",
        radius_name="FENCE_RADIUS",
        ceiling_name="FENCE_ALT_MAX",
        stops_short=bool(kinds & _SHAPES and int(values.get("AVOID_ENABLE", 0)) & _AVOIDS_THE_FENCE),
    )


def _px4_rules(autopilot: Autopilot, peer: Peer) -> Steps[Rules | None]:
    replies = yield from read_parameters(autopilot, peer, ["GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"])
    if "GF_ACTION" not in replies:
        return None
    acts = replies["GF_ACTION"].value > _PX4_WARNS_ONLY
    limits = {name: each.value for name, each in replies.items() if each.value > 0}
    return Rules(
        holds_shapes=acts,
        radius_m=limits.get("GF_MAX_HOR_DIST", math.inf),
        ceiling_m=limits.get("GF_MAX_VER_DIST", math.inf),
        to_enable="set GF_ACTION to Hold",
        radius_name="GF_MAX_HOR_DIST",
        ceiling_name="GF_MAX_VER_DIST",
        rejects_beyond=True,
    )
