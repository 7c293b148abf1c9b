"""A mission stays whole wherever its replacement is cut short, even on ArduPilot, whose uploads are not atomic."""

import itertools

import pytest

from hardware.exchange import ExchangeError, Failure
from tests.hardware.wire import Wire

FAR = 150
OLD = [FAR + 20j, 20j]
NEW = [FAR - 20j, 70 - 30j, -20j]
WRITES = ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM_INT", "MISSION_SET_CURRENT")


def under_way(autopilot, room_behind):
    """On the leg to FAR. With room behind the active item, ArduPilot's next mission overwrites it; else it appends."""
    wire = Wire(autopilot)
    wire.set_off([*range(4, 36, 4)] * room_behind + [FAR, *OLD])
    wire.steer_for(FAR)
    wire.targets[:-1] = []
    return wire


def cut(wire, steps, writes):
    """The link dies right after so many messages that change anything. Returns whether it ended before that."""
    passed = []

    def drops(message):
        if len(passed) == writes:
            return True
        if message.get_type() in WRITES and message.get_srcComponent() != 1:
            passed.append(message)
        return False

    wire.drops = drops
    exchange = wire.craft.begin(steps)
    wire.until(lambda: exchange.done or len(passed) == writes)
    wire.step()
    wire.craft.abandon()
    return len(passed) < writes


cases = pytest.mark.parametrize(
    ("autopilot", "room_behind"), [("ardupilot", False), ("ardupilot", True), ("px4", False)]
)


@cases
def test_cut_at_every_step_the_vehicle_drives_the_old_mission_or_the_new_and_comes_home(autopilot, room_behind):
    outcomes = []
    for writes in itertools.count():
        wire = under_way(autopilot, room_behind)
        length = len(wire.firmware.runner.items)
        whole = cut(wire, wire.swap([FAR, *NEW]), writes)
        assert wire.finish_alone() and wire.targets in ([FAR, *OLD, 0], [FAR, *NEW, 0]), writes
        outcomes.append(wire.targets == [FAR, *NEW, 0])
        if whole:
            break
    assert outcomes == sorted(outcomes) and outcomes.count(False) > len(NEW) and outcomes[-1]
    assert (len(wire.firmware.runner.items) == length) == room_behind


@cases
def test_cut_at_every_step_the_next_swap_mends_it(autopilot, room_behind):
    for writes in itertools.count():
        wire = under_way(autopilot, room_behind)
        if cut(wire, wire.swap([FAR, *NEW]), writes):
            break
        wire.drops = lambda message: False
        wire.wait(1)
        try:
            wire.do(wire.swap([FAR, 40j]))
        except ExchangeError as error:  # the autopilot may still have been waiting for the rest
            assert error.failure is not Failure.FOREIGN, writes
            wire.do(wire.swap([FAR, 40j]))
        assert wire.finish_alone() and wire.targets == [FAR, 40j, 0], writes


def test_a_first_upload_cut_at_every_step_leaves_a_whole_mission_or_one_that_goes_nowhere():
    earlier = [20, 20 + 20j, 20j, -20, -20j, 10 - 10j]
    for writes in itertools.count():
        wire = Wire()
        wire.do(wire.autopilot.load(wire.peer, wire.mission(earlier)))
        whole = cut(wire, wire.autopilot.load(wire.peer, wire.mission(NEW)), writes)
        wire.firmware.set_armed(True)
        wire.firmware.set_mode(wire.autopilot.mission_mode)
        assert wire.finish_alone() and wire.targets in ([*earlier, 0], [0], [*NEW, 0]), writes
        if whole:
            break
    assert wire.targets == [*NEW, 0]


def test_a_mission_restarted_from_its_top_holds_station():
    wire = under_way("ardupilot", room_behind=False)
    wire.do(wire.swap([FAR, *NEW]))
    wire.steer_for(NEW[0])
    wire.firmware.reboot()
    wire.wait(16)
    adrift = wire.firmware.body.position
    wire.firmware.set_armed(True)
    wire.firmware.set_mode(wire.autopilot.mission_mode)
    wire.wait(20)
    assert abs(wire.firmware.body.position - adrift) < 3


def test_missions_of_any_size_up_to_its_room_can_be_swapped_for_ever():
    wire = Wire()
    wire.firmware.capacity = wire.autopilot.capacity = 32
    wire.set_off([5000])
    wire.steer_for(5000)
    most = wire.autopilot.room - 2  # home, and the item that holds it there
    for count in [most] * 4 + [wire.random.choice([1, 2, most - 1, most]) for _ in range(30)]:
        wire.do(wire.swap([5000 + 10j * index for index in range(count)]))
    assert wire.targets == [5000]


def test_an_item_that_was_stored_wrongly_is_never_steered_for():
    wire = under_way("ardupilot", room_behind=False)
    items = wire.firmware.runner.items
    length, exchange = len(items), wire.craft.begin(wire.swap([FAR, *NEW]))
    wire.until(lambda: len(items) >= length + 2)
    items[-1] = items[-1]._replace(lat=items[-1].lat + 1e-5)
    wire.until(lambda: exchange.done)
    assert exchange.error.failure is Failure.MISMATCH
    assert wire.finish_alone() and wire.targets == [FAR, *OLD, 0]


LONG = [FAR + 2j * index for index in range(40)]


def with_spare_places(spare):
    wire = Wire()
    wire.set_off([*range(2, 2 + 2 * spare, 2), FAR, *OLD])
    wire.firmware.runner.begin(wire.autopilot.banks[0].seq_of(spare))
    wire.steer_for(FAR)
    return wire


@pytest.mark.parametrize("spare", [0, 48], ids=["appended", "overwritten"])
def test_ardupilot_restarts_its_leg_for_each_burst_of_items_and_not_for_each_item(spare):
    wire, texts = with_spare_places(spare), []
    wire.drops = lambda message: texts.append(getattr(message, "text", ""))
    length = len(wire.firmware.runner.items)
    wire.sent.clear()
    wire.do(wire.swap(LONG))
    assert (len(wire.firmware.runner.items) == length) == bool(spare)
    assert 0 < texts.count("Auto mission changed, restarted command") < len(LONG) / 4
    written = [message.seq for message in wire.sent if message.get_type() == "MISSION_ITEM_INT"]
    assert len(written) == len(set(written)) > len(LONG)


@pytest.mark.parametrize("spare", [0, 14], ids=["appended", "overwritten"])
def test_a_burst_survives_the_loss_of_any_message_or_any_pair_close_together(spare):

    for lost, apart in itertools.product(range(40), (0, 3)):
        wire, seen = with_spare_places(spare), []

        def drops(message, seen=seen, lost=(lost, lost + apart)):
            if not message.get_type().startswith("MISSION_") or message.get_type() == "MISSION_CURRENT":
                return False
            seen.append(message)
            return len(seen) - 1 in lost

        wire.drops = drops
        wire.do(wire.swap(LONG[:9]))
        assert len(seen) > lost + apart and wire.autopilot.banks[0].at(wire.firmware.runner.seq).waypoint == 0
