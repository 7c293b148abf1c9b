"""Rows cross once each, in small messages, whatever is lost, repeated or restarted."""

import json
import math
import random
import sqlite3
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.fleet.base.station import Station
from agent.fleet.base.status import fleet_status
from agent.fleet.protocol import wire
from agent.fleet.protocol.columns import pack_rows, unpack_rows
from agent.fleet.protocol.wire import Malformed, Reply, Report, State, decode, encode
from agent.fleet.vehicle.courier import PACKET_BYTES, Courier, Post
from agent.survey import Store
from agent.survey.record.store import Event, Sample, TrackPoint


def soundings(count, first=0):
    chance = random.Random(first)
    for n in range(first, first + count):
        depth, lat, lon = round(4 + chance.gauss(0, 0.03), 3), 52 + 1.3e-6 * n, 13 + 2.1e-6 * n
        motion = [chance.gauss(0, 0.02) for _ in range(6)]
        yield Sample(n / 10, "ping", "depth", depth, 1.0013 * depth, lat, lon, 0, None, 0.03, 100, lat, lon, *motion, 3)


@pytest.fixture
def aboard(tmp_path):
    with Store(tmp_path / "aboard.sqlite", create=True) as store:
        yield store


def drain(courier, station, name="heron"):
    while courier.receive(station.hear(name, courier.compose(Post(0.0, State()), paced=False))) and courier.backlog:
        pass


numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.decimals(-99, 99, places=3).map(float)
places = st.none() | st.floats(-180, 180)
samples = st.builds(
    Sample,
    st.floats(0, 1e6),
    st.text(),
    st.text(),
    numbers,
    numbers,
    places,
    places,
    st.integers(0, 4095),
    detail=st.none() | st.text(),
    utc_s=numbers,
    noise_sd=numbers,
    confidence=numbers,
    **dict.fromkeys(Sample._fields[11:20], st.none()),
    vehicle=st.just(""),
    origin_id=st.none(),
)


@given(st.lists(samples, min_size=1, max_size=6))
def test_any_stored_reading_crosses_with_its_raw_value_exact(rows):
    report = Report(store="0000abcd", time_s=0, rows={"readings": pack_rows("readings", list(enumerate(rows, 7)))})
    crossed = unpack_rows("readings", decode(Report, encode(report)).rows["readings"])
    assert [key for key, _ in crossed] == list(range(7, 7 + len(rows)))
    for sent, (_, got) in zip(rows, crossed, strict=True):
        assert (got.raw, got.sensor, got.flags, got.detail) == (sent.raw, sent.sensor, sent.flags, sent.detail)
        assert got.noise_sd == sent.noise_sd
        assert got.value == (sent.value and pytest.approx(sent.value, rel=6e-4, abs=0))
        assert got.lat == pytest.approx(sent.lat, abs=5.1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_lost_and_repeated_messages_and_restarts_of_both_ends_leave_each_row_once(
    seed, aboard, base_profile, base_store
):
    chance, station, courier, old = (
        random.Random(seed),
        Station(base_profile, base_store),
        Courier(aboard, "0000000a"),
        [],
    )
    for step in range(80):
        aboard.write([*soundings(20, 20 * step), TrackPoint(step, 52, 13), Event(step, "info", "note", f"said {step}")])
        old.append(courier.compose(Post(10.0 * step, State())))
        mishap = chance.choice(["none", "none", "report lost", "reply lost", "repeated", "base", "vehicle"])
        reply = None if mishap == "report lost" else station.hear("heron", old[-1])
        courier.receive(None if mishap == "reply lost" else reply)
        if mishap == "repeated":
            station.hear("heron", chance.choice(old))
        station = Station(base_profile, base_store) if mishap == "base" else station
        courier = Courier(aboard, "0000000a") if mishap == "vehicle" else courier
    drain(courier, station)
    assert [(row.origin_id, row.raw) for _, row in base_store.samples()] == [
        (key, row.raw) for key, row in aboard.samples()
    ]
    assert [point.time_s for _, point in base_store.track()] == list(range(80))
    assert [event.message for _, event in base_store.events() if event.vehicle] == [f"said {n}" for n in range(80)]


def test_a_vehicle_with_a_new_folder_adds_to_what_it_sent_before(station, base_store, tmp_path):
    for number in range(2):
        with Store(tmp_path / f"{number}.sqlite", create=True) as store:
            store.write(soundings(30, 100 * number))
            drain(Courier(store, f"{number:08x}"), station)
    assert len({row.time_s for _, row in base_store.samples()}) == base_store.last_id() == 60


def test_nothing_is_acknowledged_that_the_disk_refused(station, base_store, aboard, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    aboard.write(soundings(50))
    courier = Courier(aboard, "0000000a")
    with monkeypatch.context() as patch:
        patch.setattr(base_store, "write", full)
        drain(courier, station)
    assert "disk" in station.alarms and base_store.last_id() == 0
    drain(courier, station)
    assert "disk" not in station.alarms and base_store.last_id() == 50


def test_a_backlog_goes_in_single_packets_within_the_radios_speed(station, base_store, aboard):
    aboard.write(soundings(6000))
    courier, sizes, now = Courier(aboard, "0000000a"), [], 0.0
    while base_store.last_id() < 6000 and now < 100:
        if courier.is_due(post := Post(now := now + 0.05, State())):
            report = courier.compose(post)
            courier.receive(reply := station.hear("heron", report))
            assert len(report) <= 1300
            sizes.append(len(report) + len(reply) + PACKET_BYTES)
    assert base_store.last_id() == 6000
    assert 0.5 * 5760 < sum(sizes) / now < 0.75 * 5760
    assert sum(sizes) / 6000 < 25


def deflated(text):
    packer = zlib.compressobj(wbits=-15)
    return bytes([wire.VERSION]) + packer.compress(text.encode()) + packer.flush()


def report_with(**changes):
    return deflated(json.dumps({"store": "0000000a", "time_s": 1} | changes))


def readings_with(**changes):
    return report_with(rows={"readings": pack_rows("readings", list(enumerate(soundings(3), 1))) | changes})


MALFORMED = {
    "empty": b"",
    "noise": b"\x01" + random.Random(0).randbytes(300),
    "newer": bytes([wire.VERSION + 1]) + report_with()[1:],
    "cut short": readings_with()[:-9],
    "inflates too far": deflated(" " * 5_000_000 + "{}"),
    "not an object": deflated("[]"),
    "unknown key": report_with(mode="fast"),
    "no time": report_with(time_s=math.nan),
    "off the Earth": report_with(state={"latlon": [91, 0]}),
    "odd line": report_with(plan=[1, 2, 3]),
    "stop past the end": report_with(
        question={"id": 1, "lead_in": [1, 2], "budget_m": 9, "remaining": {"path": [1, 2], "stops": [5]}}
    ),
    "unknown table": report_with(rows={"meta": {}}),
    "unknown column": readings_with(vehicle="otter"),
    "short column": readings_with(raw=[1.0]),
    "text for a number": readings_with(value="deep"),
    "no sensor": readings_with(sensor=None),
    "not a number": readings_with(raw=math.nan),
    "ids backward": readings_with(id=[3, 2, 1]),
    "huge flags": readings_with(flags=2**70),
    "bad steps": readings_with(lat={"decimals": 7, "steps": ["a", 1, 1]}),
}


@pytest.mark.parametrize("data", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_report_is_dropped_and_counted(data, station, base_store):
    assert station.hear("heron", data) is None
    assert station.dropped == {"heron": 1} and base_store.last_id() == 0
    assert "Malformed messages dropped: 1" in fleet_status(station, ()).words
    assert decode(Reply, station.hear("heron", readings_with())).cursors == {"readings": 3}


def test_a_reply_of_another_version_says_so(aboard):
    with pytest.raises(Malformed, match="run the same Leadline"):
        Courier(aboard, "0000000a").receive(b"\x63\x00\x00")
