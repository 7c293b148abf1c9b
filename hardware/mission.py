"""The mission, command and parameter protocols, as conversations."""

from collections.abc import Callable, Iterable, Sequence

from hardware.exchange import ExchangeError, Failure, Peer, Steps, Wait, ask
from hardware.items import MissionItem
from hardware.mav import Message, mav

MISSION, FENCE = 0, 1

_REQUESTS = ("MISSION_REQUEST", "MISSION_REQUEST_INT")
_ASKS_AGAIN_S = 1.0  # ArduPilot, for an item that has not come
_REFUSALS = {
    mav.MAV_MISSION_NO_SPACE: Failure.NO_SPACE,
    mav.MAV_MISSION_UNSUPPORTED: Failure.UNSUPPORTED,
    mav.MAV_MISSION_UNSUPPORTED_FRAME: Failure.UNSUPPORTED,
    **dict.fromkeys(range(mav.MAV_MISSION_INVALID, mav.MAV_MISSION_INVALID_PARAM7 + 1), Failure.INVALID),
}
# A duplicate packet earns these too, with the transfer still open: they count only if nothing follows.
_DOUBTS = {
    mav.MAV_MISSION_ERROR: Failure.DENIED,
    mav.MAV_MISSION_DENIED: Failure.DENIED,
    mav.MAV_MISSION_OPERATION_CANCELLED: Failure.CANCELLED,
}


def encode_item(
    ids: tuple[int, int], seq: int, item: MissionItem, current: bool = False, kind: int = MISSION
) -> Message:
    place = round(item.lat * 1e7), round(item.lon * 1e7), item.alt_m
    return mav.MAVLink_mission_item_int_message(
        *ids, seq, item.frame, item.command, int(current), 1, *item.params, *place, kind
    )


def decode_item(message: Message) -> MissionItem:
    scale = 1e-7 if message.get_type() == "MISSION_ITEM_INT" else 1.0
    params = message.param1, message.param2, message.param3, message.param4
    return MissionItem(message.command, message.x * scale, message.y * scale, message.z, params, message.frame)


def _about(peer: Peer, kind: int, *types: str) -> Callable[[Message], bool]:
    return lambda message: message.get_type() in types and message.mission_type == kind and peer.for_us(message)


def upload(
    peer: Peer,
    items: Sequence[MissionItem],
    *,
    at: int | None = None,
    kind: int = MISSION,
    is_current: Callable[[int], bool] = lambda seq: False,
    burst: int = 1,
) -> Steps[None]:
    """Replaces the whole list, or with `at` writes from that place on. Only reading back proves that it took.

    A request is answered with `burst` items, until one is lost. Only ArduPilot takes more than it has asked for.
    """
    first = at or 0
    last = first + len(items) - 1

    def encoded(seq: int) -> Message:
        return encode_item(peer.ids, seq, items[seq - first], is_current(seq), kind)

    if at is None:
        latest = mav.MAVLink_mission_count_message(*peer.ids, len(items), kind)
    else:
        latest = mav.MAVLink_mission_write_partial_list_message(*peer.ids, first, last, kind)
    replies = _about(peer, kind, "MISSION_ACK", *_REQUESTS)
    wait, doubt, silences, all_sent = Wait([latest], peer.timeout_s, replies), None, 0, not items
    asked, unsent = first - 1, first
    for _ in range(4 * peer.tries * (len(items) + 2)):
        reply = yield wait
        wait = Wait([], None, replies)
        if reply is None:
            silences += 1
            if silences >= peer.tries or (doubt is Failure.CANCELLED and silences > 1):
                break
            wait, burst, unsent = Wait([latest], peer.timeout_s, replies), 1, asked + 1
        elif reply.get_type() in _REQUESTS:
            if first <= reply.seq <= last:
                if reply.seq <= asked:  # asked again, so something was lost
                    burst, unsent = 1, reply.seq
                asked, seqs = reply.seq, range(0)
                if asked >= unsent:  # or else it is already on its way
                    unsent = min(asked + burst, last + 1)
                    seqs = range(asked, unsent)
                latest, doubt, silences, all_sent = encoded(asked), None, 0, unsent > last
                wait = Wait([encoded(seq) for seq in seqs], peer.timeout_s, replies)
        elif reply.type == mav.MAV_MISSION_ACCEPTED and all_sent:
            return
        elif reply.type == mav.MAV_MISSION_ERROR and all_sent and silences:
            return  # what ArduPilot says to a last item repeated because its ACK was lost
        elif reply.type in _REFUSALS:
            raise ExchangeError(_REFUSALS[reply.type], "mission upload")
        elif doubt is not Failure.CANCELLED:
            doubt = _DOUBTS.get(reply.type, doubt)
    yield Wait([mav.MAVLink_mission_ack_message(*peer.ids, mav.MAV_MISSION_OPERATION_CANCELLED, kind)], 0)
    raise ExchangeError(doubt or Failure.TIMEOUT, "mission upload")


def append(peer: Peer, items: Sequence[MissionItem], at: int, burst: int) -> Steps[None]:
    """Lengthens ArduPilot's list. A partial write may reach only one place past the end, so each item has its own."""
    done = 0
    while done < len(items):
        if burst > 1:
            batch = items[done : done + burst]
            taken = yield from _append_unasked(peer, batch, at + done)
            done, burst = done + taken, burst if taken == len(batch) else 1
        else:
            yield from upload(peer, items[done : done + 1], at=at + done)
            done += 1


def _append_unasked(peer: Peer, items: Sequence[MissionItem], at: int) -> Steps[int]:
    """How many are known to have been taken."""
    messages = []
    for seq, item in enumerate(items, at):
        messages += [mav.MAVLink_mission_write_partial_list_message(*peer.ids, seq, seq, MISSION)]
        messages += [encode_item(peer.ids, seq, item)]
    replies, accepted, asked = _about(peer, MISSION, "MISSION_ACK", *_REQUESTS), 0, at
    wait = Wait(messages, peer.timeout_s + _ASKS_AGAIN_S, replies)
    while accepted < len(items) and (reply := (yield wait)) is not None:
        wait = Wait([], None, replies)
        if reply.get_type() == "MISSION_ACK":
            accepted += reply.type == mav.MAV_MISSION_ACCEPTED
        elif reply.seq < at + len(items):
            asked = max(asked, reply.seq)
    return max(accepted, asked - at)


def download(
    peer: Peer, seqs: Iterable[int] | None = None, *, kind: int = MISSION, window: int = 1
) -> Steps[list[MissionItem | None]]:
    """The list on board; with `seqs`, None in every other place. `window` requests are in the air at once."""
    request = mav.MAVLink_mission_request_list_message(*peer.ids, kind)
    answers, denied = _about(peer, kind, "MISSION_COUNT", "MISSION_ACK"), False

    def counts(message: Message) -> bool:
        # A denial lasts only as long as someone's upload, so it names the failure but does not end the tries.
        nonlocal denied
        denied |= answers(message) and getattr(message, "type", None) == mav.MAV_MISSION_DENIED
        return answers(message) and message.get_type() == "MISSION_COUNT"

    try:
        counted = yield from ask(peer, lambda _: request, counts, "mission download")
    except ExchangeError as error:
        raise ExchangeError(Failure.DENIED if denied else error.failure, "mission download") from None
    items: list[MissionItem | None] = [None] * counted.count
    missing = [seq for seq in (range(counted.count) if seqs is None else seqs) if seq < counted.count]
    replies, silences = _about(peer, kind, "MISSION_ITEM_INT"), 0
    asking = missing[:window]
    while missing:
        requests = [mav.MAVLink_mission_request_int_message(*peer.ids, seq, kind) for seq in asking]
        reply = yield Wait(requests, peer.timeout_s, lambda heard: replies(heard) and heard.seq in missing[:window])
        if reply is None:
            silences, asking = silences + 1, missing[:window]
            if silences >= peer.tries:
                raise ExchangeError(Failure.TIMEOUT, "mission download")
        else:
            items[reply.seq] = decode_item(reply)
            missing.remove(reply.seq)
            silences, asking = 0, missing[window - 1 : window]
    yield Wait([mav.MAVLink_mission_ack_message(*peer.ids, mav.MAV_MISSION_ACCEPTED, kind)], 0)
    return items


def encode_command(ids: tuple[int, int], command: int, params: Sequence[float] = (), attempt: int = 0) -> Message:
    return mav.MAVLink_command_long_message(*ids, command, attempt, *params, *[0.0] * (7 - len(params)))


def send_command(peer: Peer, command: int, *params: float) -> Steps[None]:
    def answers(message: Message) -> bool:
        is_ack = message.get_type() == "COMMAND_ACK"
        return bool(is_ack and message.command == command and message.result != mav.MAV_RESULT_IN_PROGRESS)

    name = mav.enums["MAV_CMD"][command].name.removeprefix("MAV_CMD_")
    reply = yield from ask(peer, lambda attempt: encode_command(peer.ids, command, params, attempt), answers, name)
    if reply.result != mav.MAV_RESULT_ACCEPTED:
        raise ExchangeError(Failure.UNSUPPORTED if reply.result == mav.MAV_RESULT_UNSUPPORTED else Failure.DENIED, name)


def set_current(peer: Peer, choose: Callable[[], int], arrived: Callable[[int, int], bool]) -> Steps[None]:
    """Steer for another item. It is chosen anew at each try, as the vehicle moves on meanwhile.

    `arrived(chosen, reported)` says whether a reported item shows that the order was carried out.
    """
    chosen = 0

    def order(_: int) -> Message:
        nonlocal chosen
        chosen = choose()
        return mav.MAVLink_mission_set_current_message(*peer.ids, chosen)

    def confirms(message: Message) -> bool:
        return message.get_type() == "MISSION_CURRENT" and arrived(chosen, message.seq)

    yield from ask(peer, order, confirms, "switch to the new mission")
