"""Reading and setting an autopilot's parameters."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from hardware.autopilots import Autopilot
from hardware.exchange import ExchangeError, Failure, Peer, Steps, Wait
from hardware.mav import Message, mav

_TRIES = 3


class Parameter(NamedTuple):
    value: float
    kind: int
    """Its MAV_PARAM_TYPE."""


def is_same(first: float, second: float) -> bool:
    """To the precision of the link."""
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)


def read_parameters(autopilot: Autopilot, peer: Peer, names: Sequence[str]) -> Steps[dict[str, Parameter]]:
    """Those that are answered: a firmware says nothing of a parameter that it lacks."""
    found: dict[str, Parameter] = {}

    def wanted(message: Message) -> bool:
        return message.get_type() == "PARAM_VALUE" and message.param_id in names

    for _ in range(_TRIES):
        missing = [name for name in names if name not in found]
        requests = [mav.MAVLink_param_request_read_message(*peer.ids, name.encode(), -1) for name in missing]
        wait = Wait(requests, peer.timeout_s, wanted)
        while len(found) < len(set(names)) and (reply := (yield wait)) is not None:
            found[reply.param_id], wait = _decoded(autopilot, reply), Wait([], None, wanted)
    return found


def set_parameter(autopilot: Autopilot, peer: Peer, name: str, parameter: Parameter) -> Steps[None]:
    """Ends well only once the autopilot has reported the new value."""
    value, failure = parameter.value, Failure.TIMEOUT
    if _is_bytewise(autopilot, parameter.kind):
        (value,) = struct.unpack("<f", struct.pack("<i", round(value)))
    request = mav.MAVLink_param_set_message(*peer.ids, name.encode(), value, parameter.kind)

    def wanted(message: Message) -> bool:
        return bool(message.get_type() == "PARAM_VALUE" and message.param_id == name)

    for _ in range(peer.tries):
        # The old value may be a late answer to an earlier question, so it does not end the tries.
        if (reply := (yield Wait([request], peer.timeout_s, wanted))) is not None:
            if is_same(_decoded(autopilot, reply).value, parameter.value):
                return
            failure = Failure.DENIED
    raise ExchangeError(failure, f"setting {name}")


def _is_bytewise(autopilot: Autopilot, kind: int) -> bool:
    return bool(autopilot.sends_integers_bytewise and kind != mav.MAV_PARAM_TYPE_REAL32)


def _decoded(autopilot: Autopilot, reply: Message) -> Parameter:
    if _is_bytewise(autopilot, reply.param_type):
        return Parameter(struct.unpack("<i", struct.pack("<f", reply.param_value))[0], reply.param_type)
    return Parameter(float(f"{reply.param_value:.7g}"), reply.param_type)
