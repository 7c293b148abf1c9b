"""NMEA, telemetry and ArduPilot logs of one boat that runs north at 1e-5 degrees a second, into deeper water."""

import struct

import numpy as np
import pynmea2
import pytest
from pymavlink.DFReader import DFReader_binary

from agent.errors import InputError
from agent.files.soundings import Hints, read_soundings
from hardware.mav import mav

SECONDS, LOST = range(40), range(20, 25)


def lat_at(time_s):
    return -33.5 + 1e-5 * time_s


def depth_at(time_s):
    return 2 + time_s / 10


def assert_on_the_track(series, at_least):
    kept = series.kept
    assert kept.sum() >= at_least
    np.testing.assert_allclose(series.position[kept, 1], lat_at((series.values[kept] - 2) * 10), rtol=0, atol=2e-6)
    np.testing.assert_allclose(series.position[kept, 0], -70.25)


def test_nmea_depths_lie_between_their_fixes(tmp_path):
    lines = []
    for second in SECONDS:
        place = (f"33{-lat_at(second) % 1 * 60:08.5f}", "S", "07015.00000", "W")
        lines.append(pynmea2.GGA("GP", "GGA", (f"1200{second:02}", *place, str(int(second not in LOST)), "9")))
        lines.append(pynmea2.DPT("SD", "DPT", (f"{depth_at(second + 0.5) - 0.3:.2f}", "0.3")))
    text = "".join(f"2024-05-13 12:00:00 {line}\r\n" for line in lines) + "$SDDPT,99.0,0.3*00\r\n"
    (tmp_path / "boat.txt").write_bytes(text.encode("utf-16"))
    series = read_soundings(tmp_path / "boat.txt")
    assert series.set_aside() == {"no position": 6}
    assert "bad checksum: 1" in series.notes[-1]
    series.flags[-1] = 1  # after the last fix it is held there, not placed between two
    assert_on_the_track(series, 33)


def tlog(depths=True):
    link, records = mav.MAVLink(None, 1, 1), []

    def log(time_s, message):
        records.append(struct.pack(">Q", round((1.7e9 + time_s) * 1e6)) + message.pack(link))

    for second in SECONDS:
        log(second, link.heartbeat_encode(mav.MAV_TYPE_SURFACE_BOAT, 3, 0, 0, 4))
        log(second, link.gps_raw_int_encode(0, 1 if second in LOST else 3, 0, 0, 0, 0, 0, 0, 0, 9))
        log(second, link.global_position_int_encode(0, round(lat_at(second) * 1e7), -702500000, 0, 0, 0, 0, 0, 0))
        for orientation, cm in ((0, 999), (25, round(depth_at(second + 0.3) * 100))) if depths and second < 39 else ():
            sounding = (1000 * second + 300, 20, 5000, cm, 1, orientation, orientation, 0)
            log(second + 0.3, link.distance_sensor_encode(*sounding, signal_quality=10 if second == 5 else 100))
    return records


def test_a_telemetry_log_survives_noise_and_a_cut(tmp_path):
    records = tlog()
    (tmp_path / "a.tlog").write_bytes(b"".join([*records[:52], b"\xfd\x07 noise \xfe", *records[52:], records[2][:20]]))
    series = read_soundings(tmp_path / "a.tlog")
    assert series.set_aside() == {"no position": 6, "low confidence": 1}
    assert_on_the_track(series, 32)


def test_a_telemetry_log_with_no_depth_says_so(tmp_path):
    (tmp_path / "a.tlog").write_bytes(b"".join(tlog(depths=False)))
    with pytest.raises(InputError, match="40 positions and no depth"):
        read_soundings(tmp_path / "a.tlog")


# Each message's number, its format as ArduPilot and as `struct` spell it, and its fields.
FORMATS = {
    "FMT": (128, "BBnNZ", "BB4s16s64s", "Type,Length,Name,Format,Columns"),
    "POS": (1, "QLLfff", "Qiifff", "TimeUS,Lat,Lng,Alt,RelHomeAlt,RelOriginAlt"),
    "RFND": (2, "QBCBBb", "QBHBBb", "TimeUS,Instance,Dist,Stat,Orient,Quality"),
    "DPTH": (3, "QBLLff", "QBiiff", "TimeUS,Inst,Lat,Lng,Depth,Temp"),
}


def dataflash(*kinds):
    def record(name, *fields):
        return b"\xa3\x95" + struct.pack(f"<B{FORMATS[name][2]}", FORMATS[name][0], *fields) * (name in ("FMT", *kinds))

    records = [
        record("FMT", number, 3 + struct.calcsize(f"<{packed}"), name.encode(), spelled.encode(), fields.encode())
        for name, (number, spelled, packed, fields) in FORMATS.items()
    ]
    for second in SECONDS:
        at = second + 0.5 * (second < 39)
        records += [
            record("POS", second * 10**6, round(lat_at(second) * 1e7), -702500000, 0, 0, 0),
            record("RFND", int(at * 1e6), 0, round(depth_at(at) * 100), 4, 25, 10 if second == 5 else -1),
            record("DPTH", int(at * 1e6), 0, round(lat_at(at) * 1e7), -702500000, depth_at(at), 17.5),
        ]
    return b"".join(entry for entry in records if len(entry) > 2)


@pytest.mark.parametrize("kinds", [("POS", "RFND", "DPTH"), ("POS", "RFND")])
def test_an_ardupilot_log(tmp_path, kinds):
    (tmp_path / "00000012.BIN").write_bytes(dataflash(*kinds) + b"\xa3\x95\x02cut")
    series = read_soundings(tmp_path / "00000012.BIN")
    assert kinds[-1] in series.notes[0] and series.set_aside() == {"low confidence": 1}
    assert_on_the_track(series, 39)


def test_an_ardupilot_log_reads_as_in_pymavlink_and_as_text(tmp_path):
    (tmp_path / "a.bin").write_bytes(dataflash("POS", "RFND", "DPTH"))
    with DFReader_binary(str(tmp_path / "a.bin")) as reader:
        messages = list(iter(reader.recv_msg, None))
    lines = (", ".join(map(str, message.to_dict().values())) for message in messages)
    (tmp_path / "a.log").write_text("\r\n".join(lines))
    expected = [(message.Lng, message.Lat, message.Depth) for message in messages if message.get_type() == "DPTH"]
    for series in map(read_soundings, (tmp_path / "a.bin", tmp_path / "a.log")):
        np.testing.assert_allclose(np.column_stack([series.position, series.values]), expected, rtol=1e-12)


def test_a_record_of_length_zero_ends_in_a_message(tmp_path):
    log = bytearray(dataflash("RFND"))
    log[2 * 89 + 4] = 0
    (tmp_path / "a.bin").write_bytes(log)
    with pytest.raises(InputError, match="no depth"):
        read_soundings(tmp_path / "a.bin")


def test_an_ardupilot_log_gives_temperature_too(tmp_path):
    (tmp_path / "a.bin").write_bytes(dataflash("DPTH"))
    assert set(read_soundings(tmp_path / "a.bin", Hints(quantity="temperature")).values) == {17.5}


@pytest.mark.parametrize("name", ["a.bin", "a.tlog"])
def test_a_damaged_log_is_read_or_refused_without_a_word_on_standard_output(tmp_path, capfd, name):
    random, whole = np.random.default_rng(0), dataflash("POS", "RFND") if name == "a.bin" else b"".join(tlog())
    for _ in range(30):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(3, len(whole), 8)] = random.integers(0, 256, 8)
        (tmp_path / name).write_bytes(damaged.tobytes())
        try:
            assert len(read_soundings(tmp_path / name).values) <= len(SECONDS)
        except InputError as error:
            assert name in str(error)
    assert capfd.readouterr() == ("", "")
