"""The mission and command protocols as state machines: against a script, and against both firmwares."""

import math

import pytest

from hardware.exchange import Exchange, ExchangeError, Failure, Peer
from hardware.items import WAYPOINT, MissionItem
from hardware.mav import COMPANION, mav
from hardware.mission import FENCE, MISSION, download, encode_item, send_command, set_current, upload
from tests.hardware.wire import Wire

US = 1, COMPANION
ITEMS = [MissionItem(WAYPOINT, 52 + index * 1e-4, -13.1234567, 5.0) for index in range(12)]
both = pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])


def request(seq, to=US, kind=MISSION):
    return mav.MAVLink_mission_request_message(*to, seq, kind)


def ack(result, to=US, kind=MISSION):
    return mav.MAVLink_mission_ack_message(*to, result, kind)


def play(steps, *replies):
    """Gives the replies, where None is a silence, and then lets it run out. Returns the exchange and what it sent."""
    sent, now = [], 0.0
    exchange = Exchange(steps, sent.append, now)
    for reply in [*replies, *[None] * 20]:
        now += 0.01 if reply else Peer().timeout_s
        exchange.hear(reply, now) if reply else exchange.tick(now + 1e-9)
    assert exchange.done
    return exchange, sent


def seqs(sent, kind="MISSION_ITEM_INT"):
    return [message.seq for message in sent if message.get_type() == kind]


def same(items, aboard):
    return len(items) == len(aboard) and all(map(MissionItem.matches, items, aboard))


def test_upload_sends_what_is_asked_for_in_either_form_repeats_included():
    newer = mav.MAVLink_mission_request_int_message(*US, 1, MISSION)
    exchange, sent = play(upload(Peer(), ITEMS[:2]), request(0), request(0), request(7), newer, ack(0))
    assert exchange.error is None and seqs(sent) == [0, 0, 1]
    assert (sent[-1].x, sent[-1].y, sent[-1].current, sent[-1].autocontinue) == (520001000, -131234567, 0, 1)


@pytest.mark.parametrize(
    ("result", "failure"),
    [
        (mav.MAV_MISSION_NO_SPACE, Failure.NO_SPACE),
        (mav.MAV_MISSION_UNSUPPORTED, Failure.UNSUPPORTED),
        (mav.MAV_MISSION_UNSUPPORTED_FRAME, Failure.UNSUPPORTED),
        (mav.MAV_MISSION_INVALID_PARAM5_X, Failure.INVALID),
        (mav.MAV_MISSION_DENIED, Failure.DENIED),
        (mav.MAV_MISSION_ERROR, Failure.DENIED),
        (mav.MAV_MISSION_OPERATION_CANCELLED, Failure.CANCELLED),
    ],
)
def test_each_refusal_has_its_name(result, failure):
    exchange, _ = play(upload(Peer(), ITEMS), request(0), ack(result))
    assert exchange.error.failure is failure and str(exchange.error) == f"mission upload: {failure}"


@pytest.mark.parametrize(
    "stray",
    [
        ack(mav.MAV_MISSION_INVALID_SEQUENCE),
        ack(mav.MAV_MISSION_DENIED),
        ack(mav.MAV_MISSION_ACCEPTED),
        ack(mav.MAV_MISSION_NO_SPACE, to=(255, 190)),
        ack(mav.MAV_MISSION_NO_SPACE, kind=FENCE),
        request(1, to=(255, 190)),
    ],
    ids=["duplicate", "denied", "stale accept", "for another", "of the fence", "another's request"],
)
def test_a_stray_reply_neither_ends_nor_completes_an_upload(stray):
    exchange, sent = play(upload(Peer(), ITEMS[:2]), request(0), stray, request(1), ack(0))
    assert exchange.error is None and seqs(sent) == [0, 1]
    assert play(upload(Peer(), ITEMS[:2]), request(0), stray)[0].error


@pytest.mark.parametrize(
    "conversation",
    [
        lambda peer: upload(peer, ITEMS),
        download,
        lambda peer: send_command(peer, mav.MAV_CMD_MISSION_START),
        lambda peer: set_current(peer, lambda: 3, lambda chosen, reported: chosen == reported),
    ],
    ids=["upload", "download", "command", "set current"],
)
def test_silence_is_tried_a_bounded_number_of_times(conversation):
    exchange, sent = play(conversation(Peer(tries=5)))
    assert exchange.error.failure is Failure.TIMEOUT
    assert [message.get_type() for message in sent].count(sent[0].get_type()) == 5


def test_an_upload_that_is_given_up_is_cancelled_even_if_the_autopilot_asks_for_ever():
    exchange, sent = play(upload(Peer(), ITEMS[:2]), *[request(0)] * 1000)
    assert exchange.error.failure is Failure.TIMEOUT and len(sent) < 200
    assert (sent[-1].get_type(), sent[-1].type) == ("MISSION_ACK", mav.MAV_MISSION_OPERATION_CANCELLED)


def test_a_download_takes_items_in_any_order_once_and_ends_with_its_ack():
    count = mav.MAVLink_mission_count_message(*US, 3, MISSION)
    first, second, third = (encode_item(US, seq, ITEMS[seq]) for seq in range(3))
    anothers = encode_item((255, 190), 0, ITEMS[9])
    exchange, sent = play(download(Peer(), window=3), count, anothers, third, third, second, None, first)
    assert same(ITEMS[:3], exchange.result) and seqs(sent, "MISSION_REQUEST_INT") == [0, 1, 2, 0]
    assert sent[-1].get_type() == "MISSION_ACK"


def test_a_download_that_is_refused_says_so():
    exchange, _ = play(download(Peer()), *[ack(mav.MAV_MISSION_DENIED), None] * 8)
    assert exchange.error.failure is Failure.DENIED


@pytest.mark.parametrize(
    ("result", "failure"),
    [(0, None), (1, Failure.DENIED), (2, Failure.DENIED), (3, Failure.UNSUPPORTED), (4, Failure.DENIED)],
)
def test_a_command_waits_for_its_own_final_answer(result, failure):
    def answer(command, result, to=US):
        return mav.MAVLink_command_ack_message(command, result, 0, 0, *to)

    strays = answer(511, 0), answer(400, 0, to=(255, 190)), answer(400, mav.MAV_RESULT_IN_PROGRESS)
    exchange, sent = play(send_command(Peer(), 400, 1), *strays, None, answer(400, result))
    assert (exchange.error and exchange.error.failure) == failure
    assert [(message.confirmation, message.param1, message.param2) for message in sent] == [(0, 1, 0), (1, 1, 0)]


def test_an_abandoned_conversation_sends_nothing_more():
    sent = []
    exchange = Exchange(upload(Peer(), ITEMS), sent.append, 0)
    exchange.abandon()
    exchange.hear(request(0), 1)
    exchange.tick(9)
    assert len(sent) == 1


@both
def test_on_a_bad_link_a_transfer_is_right_or_fails_by_name(autopilot):
    failures = []
    for seed in range(8):
        wire = Wire(autopilot, seed=seed)
        wire.spoil()
        try:
            wire.do(upload(wire.peer, ITEMS))
            assert same(ITEMS[1:], wire.firmware.runner.items[1:])
            assert same(wire.firmware.runner.items, wire.do(download(wire.peer)))
        except ExchangeError as error:
            failures.append(error)
    assert len(failures) <= 2, failures


@both
def test_the_loss_of_any_one_message_costs_nothing(autopilot):
    for lost in range(2 * (2 * 3 + 2)):
        wire, seen = Wire(autopilot), []

        def drops(message, seen=seen, lost=lost):
            if not message.get_type().startswith("MISSION_") or message.get_type() == "MISSION_CURRENT":
                return False
            seen.append(message)
            return len(seen) == lost + 1

        wire.drops = drops
        wire.do(upload(wire.peer, ITEMS[:3]))
        assert same(ITEMS[1:3], wire.do(download(wire.peer))[1:]) and len(seen) > lost


@both
def test_a_fence_goes_there_and_back_and_leaves_the_mission_alone(autopilot):
    wire = Wire(autopilot)
    mission, fence = list(wire.firmware.runner.items), [item._replace(command=5001) for item in ITEMS]
    assert wire.do(wire.autopilot.fence(wire.peer)) == []
    wire.do(upload(wire.peer, fence, kind=FENCE))
    assert same(fence, wire.do(wire.autopilot.fence(wire.peer))) and wire.firmware.runner.items == mission


@pytest.mark.parametrize(
    ("autopilot", "items", "failure"),
    [
        ("ardupilot", ITEMS * 60, Failure.NO_SPACE),
        ("px4", ITEMS * 60, Failure.NO_SPACE),
        ("ardupilot", [ITEMS[0], ITEMS[1]._replace(params=(math.nan, 0, 0, 0))], Failure.INVALID),
        ("px4", [MissionItem(178)], Failure.UNSUPPORTED),
    ],
)
def test_a_firmware_refuses_by_name_and_the_next_upload_works(autopilot, items, failure):
    wire = Wire(autopilot)
    with pytest.raises(ExchangeError, match=failure):
        wire.do(upload(wire.peer, items))
    wire.do(upload(wire.peer, ITEMS))
    assert same(ITEMS[1:], wire.firmware.runner.items[1:])
