"""Against recordings of real firmware. pymavlink's own log reader says what is in them."""

import itertools
import math
from functools import cache

import pytest
from pymavlink import mavutil

from hardware.clock import Clock
from hardware.craft import Craft
from hardware.exchange import Exchange, Failure, Peer
from hardware.history import History
from hardware.link import Link
from hardware.mission import decode_item, download, upload
from hardware.telemetry import Telemetry
from sitl.autopilot import make_firmware


@cache
def recording(path):
    with pytest.MonkeyPatch.context() as patch:  # mavutil switches its dialect through the environment
        patch.setenv("MAVLINK20", "1")
        log = mavutil.mavlogfile(str(path))
        messages = [message for message in iter(log.recv_msg, None) if message.get_type() != "BAD_DATA"]
        log.close()
    return messages


def of(messages, kind, component=1):
    return [each for each in messages if each.get_type() == kind and each.get_srcComponent() == component]


class Replay:
    """A port that gives a recording's bytes, at the pace of its timestamps."""

    def __init__(self, messages, **options):
        self.craft, self.fixes, self._data = Craft(Link(self), Clock(messages[0]._timestamp), **options), [], b""
        for message in messages:
            self._data = message.get_msgbuf()
            self.craft.receive(message._timestamp)
            self.craft.link.flush()
            if (fixes := self.craft.telemetry.history.fixes) and self.fixes[-1:] != [fixes[-1]]:
                self.fixes.append(fixes[-1])

    def open(self):
        return self

    def read(self):
        return bytes(self._data)

    def write(self, data):
        pass


@pytest.mark.parametrize(
    ("name", "system", "flies", "first"),
    [
        ("serial/ardurover_sitl.tlog", 1, False, (21.543, 39.172)),
        ("serial/arducopter_real.tlog", 10, True, (-15.8400832, -47.9266089)),
        ("sitl/boat-errors.tlog", 1, False, (52.35, 13.0)),
    ],
)
def test_the_autopilot_is_found_among_ground_stations_and_followed(shared, name, system, flies, first):
    messages = recording(shared / name)
    replay, positions = Replay(messages), [each for each in of(messages, "GLOBAL_POSITION_INT") if each.lat]
    craft, fixes = replay.craft, replay.fixes
    assert (craft.peer.ids, craft.autopilot.name, craft.autopilot.flies) == ((system, 1), "ArduPilot", flies)
    assert (fixes[0].lat, fixes[0].lon) == pytest.approx(first, abs=1e-4)
    assert 0.95 * len(positions) <= len(fixes) <= len(positions) and craft.clock.reboots == 0
    assert (fixes[-1].lat, fixes[-1].lon) == (positions[-1].lat / 1e7, positions[-1].lon / 1e7)
    span_s = (positions[-1].time_boot_ms - positions[-len(fixes)].time_boot_ms) / 1000
    assert fixes[-1].time_s - fixes[0].time_s == pytest.approx(span_s, abs=0.5)


def test_a_real_flight_has_the_gps_date_and_the_autopilots_own_count_of_energy(shared):
    messages = recording(shared / "serial/arducopter_real.tlog")
    craft, batteries = Replay(messages).craft, of(messages, "BATTERY_STATUS")
    # The computer that recorded it was three days out.
    utc_s = of(messages, "SYSTEM_TIME")[-1].time_unix_usec / 1e6
    assert craft.clock.utc(craft.now) == pytest.approx(utc_s, abs=1.5) and utc_s - messages[-1]._timestamp > 3 * 86400
    counted_wh = (batteries[-1].energy_consumed - batteries[0].energy_consumed) / 36
    assert counted_wh > 1 and craft.telemetry.battery.used_wh == pytest.approx(counted_wh, rel=0.05)


def test_a_px4_plane_is_named_as_unsupported_though_its_telemetry_is_understood(shared):
    messages = recording(shared / "serial/px4_plane_sitl.tlog")
    craft = Replay(messages).craft
    assert craft.autopilot is None and craft.unsupported == "MAV_AUTOPILOT_PX4, MAV_TYPE_FIXED_WING"
    telemetry = Telemetry(Clock(messages[0]._timestamp))
    for message in messages:
        if message.get_srcComponent() == 1:
            telemetry.hear(message, message._timestamp)
    assert telemetry.armed and len(telemetry.history.fixes) > 400 and telemetry.clock.reboots == 0


def test_positions_left_out_of_a_real_track_are_found_again_between_the_others(shared):
    fixes = Replay(recording(shared / "sitl/boat-errors.tlog")).fixes[-600:]
    history = History()
    for fix in fixes[::5]:
        history.add_fix(fix)

    def apart_m(one, other):
        return 111_320 * math.hypot(one.lat - other.lat, (one.lon - other.lon) * math.cos(math.radians(one.lat)))

    left_out = [(fix, found) for fix in fixes[:-5] if (found := history.fix_at(fix.time_s))]
    assert len(left_out) > 500 and max(apart_m(*pair) for pair in left_out) < 0.25
    assert max(apart_m(fix, fixes[index - index % 5]) for index, fix in enumerate(fixes)) > 1  # the last one received


def cases(shared):
    """The recorded conversations by the name that their recorder gave them, without the telemetry."""
    found, name = {}, None
    for message in recording(shared / "sitl/boat-errors.tlog"):
        kind = message.get_type()
        if kind == "STATUSTEXT" and message.get_srcComponent() == 191:
            name = message.text
        elif name and kind.startswith("MISSION_") and kind not in ("MISSION_CURRENT", "MISSION_ITEM_REACHED"):
            found.setdefault(name, []).append(message)
    return found


def answered(steps, messages):
    exchange = Exchange(steps, lambda _: None, 0)
    for message in messages:
        if message.get_srcComponent() == 1:
            exchange.hear(message, 0)
    for second in range(20):
        exchange.tick(second)
    return exchange


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("upload", None),
        ("wrong seq, duplicate", None),
        ("two clients", None),
        ("too many", Failure.NO_SPACE),
        ("abandon: old 8 new 8, stop", Failure.CANCELLED),
        ("unknown command", Failure.UNSUPPORTED),
        ("bad latitude", Failure.INVALID),
        ("local frame", Failure.UNSUPPORTED),
    ],
)
def test_ardupilots_real_answers_to_an_upload(shared, name, failure):
    messages = list(itertools.takewhile(lambda each: each.get_type() != "MISSION_REQUEST_LIST", cases(shared)[name]))
    item = decode_item(of(cases(shared)["upload"], "MISSION_ITEM_INT", 191)[1])
    exchange = answered(upload(Peer(), [item] * of(messages, "MISSION_COUNT", 191)[0].count), messages)
    assert exchange.done and (exchange.error and exchange.error.failure) == failure


def test_what_ardupilot_gives_back_matches_what_it_was_given_though_it_rounds(shared):
    given = [decode_item(each) for each in of(cases(shared)["upload"], "MISSION_ITEM_INT", 191)]
    aboard = answered(download(Peer()), cases(shared)["download"]).result
    assert given[1:] != aboard[1:] and all(
        ours.matches(theirs) for ours, theirs in zip(given[1:], aboard[1:], strict=True)
    )


def test_the_built_in_autopilot_answers_as_the_real_one_did(shared):
    def gist(messages):
        said = [(each.get_type(), *(getattr(each, key, None) for key in ("seq", "type", "count"))) for each in messages]
        requests = {answer for answer in said if answer[0] == "MISSION_REQUEST"}  # how often is a matter of timing
        return requests, [answer for answer in said if answer[0].startswith("MISSION_") and answer not in requests]

    # These involve a second link, a running mission, or a refusal that no mission of ours can earn.
    unlike = ("two", "ground", "bad latitude", "local frame", "fence bad", "clear", "shorter", "count 0")
    firmware, compared = make_firmware("ardupilot", "boat", (52.35, 13.0)), 0
    for name, messages in cases(shared).items():
        said = []
        for message in messages:
            if message.get_srcComponent() == 191:
                firmware.hear("companion", message)
            waits = message.get_srcComponent() == 1 and getattr(message, "type", None) == 15
            firmware.step(9 if waits else 0.001)
            said += [each for each in firmware.take("companion") if each.get_type() != "MISSION_CURRENT"]
        if not name.startswith(unlike):
            assert gist(said) == gist(each for each in messages if each.get_srcComponent() == 1), name
            compared += 1
    assert compared >= 20
