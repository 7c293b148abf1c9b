"""The decoders against other libraries, real logs and arbitrary bytes."""

import struct
from types import SimpleNamespace

import pynmea2
import pytest
from brping import PingMessage, definitions
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse, ReadInputRegistersResponse

from hardware.sensors import Reading, ping, port, read_log, split_sentence
from hardware.sensors.ascii import AsciiDecoder
from hardware.sensors.ezo import EzoDecoder
from hardware.sensors.modbus import ModbusDecoder, Register
from hardware.sensors.nmea import NmeaDecoder
from hardware.sensors.rangefinder import RangefinderDecoder
from sitl.sensors import Terminal, make_emulator

# The library's default table lets another sonar's fields replace the Ping1D's.
PING_TABLE = definitions.payload_dict_common | definitions.payload_dict_ping1d


def vendor_packs(message_id, **fields):
    message = PingMessage(message_id, payload_dict=PING_TABLE)
    for name, value in fields.items():
        setattr(message, name, value)
    return bytes(message.pack_msg_data())


def vendor_parses(data):
    messages = []
    while data:
        size = 10 + int.from_bytes(data[2:4], "little")
        messages.append(PingMessage(msg_data=bytearray(data[:size]), payload_dict=PING_TABLE))
        assert messages[-1].verify_checksum()
        data = data[size:]
    return messages


def values(readings):
    return [reading.value for reading in readings]


@pytest.mark.parametrize("message_id", [1211, 1212, 1300])
def test_ping_reads_what_the_vendor_packs(message_id):
    echo = {"profile_data": bytearray(b"BR\2\0" * 50), "profile_data_length": 200} if message_id == 1300 else {}
    data = vendor_packs(message_id, distance=2500, confidence=97, ping_number=42, **echo)
    assert ping.PingDecoder().feed(data) == [Reading("depth", 2.5, 97, sequence=None if message_id == 1211 else 42)]


def test_the_vendor_reads_our_commands_and_our_emulator():
    commands = ping.PingDecoder(0.1, 1482).poll(0)
    speed, auto, interval, enable, stream = vendor_parses(commands)
    assert (speed.speed_of_sound, auto.mode_auto, interval.ping_interval) == (1_482_000, 1, 100)
    assert (enable.ping_enabled, stream.id) == (1, 1300)
    asked = vendor_packs(6, requested_id=4) + bytes.fromhex("42520000bb0400005301")
    device, simple, profile = vendor_parses(make_emulator("ping").exchange(commands + asked, 0, lambda: 15.0))
    assert (device.device_type, simple.distance, profile.distance) == (1, 14820, 14820)
    assert len(profile.profile_data) == profile.profile_data_length == 200


@pytest.mark.parametrize("request_hex", ["4252020006000000bc045c01", "42520000bc0400005401"])
def test_a_ping_that_will_not_stream_is_polled_in_the_form_that_it_answers(request_hex):
    decoder, times = ping.PingDecoder(), []
    for step in range(80):
        if bytes.fromhex(request_hex) in decoder.poll(step / 8):
            times += [step / 8] * len(decoder.feed(vendor_packs(1212, distance=2500, ping_number=step)))
    assert times[0] < 3.5
    assert len([time for time in times if time >= 5]) == 40


@pytest.mark.parametrize(
    ("name", "count", "least", "most", "temperatures"),
    [
        ("bandg_zeus_ijsselmeer", 149, 5.2, 6.7, 0),
        ("humminbird_river", 33, 2, 2.6, 16),
        ("sounder_dbt", 122, 2.3, 2.5, 0),
        ("gofree_merrimac", 142, 0.5, 0.6, 142),
        ("plaka_yacht", 945, 6.96, 27.18, 0),
    ],
)
def test_real_logs_give_their_published_depths_and_pynmea2s(shared, name, count, least, most, temperatures):
    path = shared / "serial" / f"{name}.nmea"
    readings = read_log(path)
    depths = [reading.value for reading in readings if reading.quantity == "depth"]
    assert (len(depths), min(depths), max(depths), len(readings) - count) == (count, least, most, temperatures)
    lines = [line for line in path.read_text("latin-1").splitlines() if line[:1] == "$"]
    theirs = [pynmea2.parse(line).depth for line in lines if line[3:6] == "DPT"]
    assert depths == list(map(float, theirs or [pynmea2.parse(x).depth_meters for x in lines if x[3:6] == "DBT"]))


def test_logs_of_other_sensors(tmp_path):
    log = tmp_path / "log"
    log.write_bytes(b"noise" + vendor_packs(1211, distance=2500) * 3)
    assert values(read_log(log)) == [2.5] * 3
    log.write_bytes(b"?i,pH,2.16\r*OK\r7.01\r7.02")
    assert read_log(log) == [Reading("ph", 7.01), Reading("ph", 7.02)]
    log.write_bytes(b"NO,BR,x,y\n52.1,8.6,3.0,1\n")
    assert read_log(log) == []


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("$SDDBT,8.2,f,2.50,M,1.4,F*3E", [Reading("depth", 2.5)]),
        ("$SDDBS,9.2,f,2.80,M,1.5,F*34", [Reading("depth", 2.8, detail={"below_surface": True})]),
        ("$SDDPT,2.50,0.30,100*4E", [Reading("depth", 2.5, detail={"draft_m": 0.3})]),
        (str(pynmea2.DPT("SD", "DPT", ("2.5", "-0.9"))), [Reading("depth", 2.5)]),
        (str(pynmea2.DBT("II", "DBT", ("10", "f", "", "M", "", "F"))), [Reading("depth", 3.048)]),
        ("12:00:01 $SDD$YXMTW,17.5,C*11,1700000000", [Reading("temperature", 17.5)]),
        (str(pynmea2.DPT("SD", "DPT", ("nan", ""))), []),
        ("$SDDPT,,0.30*4A", []),
        ("$SDDBT,,f,,M,,F*28", []),
        ("$SDDPT,2.50,0.30,100*4F", []),
        ("$SDDPT,2.5", []),
    ],
)
def test_nmea_sentences(line, expected):
    assert NmeaDecoder().feed(f"{line}\r\n".encode()) == expected


def test_nmea_falls_back_when_the_better_sentence_goes_empty():
    decoder = NmeaDecoder()
    assert len(decoder.feed(b"$SDDPT,2.50,0.30,100*4E\n$SDDBT,8.2,f,2.50,M,1.4,F*3E\n" * 20)) == 20
    assert len(decoder.feed(b"$SDDPT,,0.30*4A\n$SDDBT,8.2,f,2.50,M,1.4,F*3E\n" * 20)) >= 12


def test_the_nmea_emulator_satisfies_pynmea2():
    lines = make_emulator("nmea").exchange(b"", 0, lambda: 3.05).decode().splitlines()
    dpt, dbt, mtw = (pynmea2.parse(line, check=True) for line in lines)
    assert list(map(float, (dpt.depth + dpt.offset, dbt.depth_meters, mtw.temperature))) == [3.05, 3.0, 17.5]
    assert split_sentence("$SDDPT,2.5", require_checksum=False).number(0) == 2.5


@pytest.mark.parametrize(
    ("circuit", "data", "expected"),
    [
        ("conductivity", b"?O,EC,S\r*OK\r1413,0.71\r", {"conductivity": 1413, "salinity": 0.71}),
        ("conductivity", b"763\r", {}),  # until the layout is known, it may be TDS
        ("oxygen", b"?,O,%,mg\r8.2,97.5\r", {"oxygen": 8.2, "oxygen_saturation": 97.5}),
        ("temperature", b"?S,f\r68.0\r", {"temperature": 20}),
        ("temperature", b"?S,c\r-1023.000\r", {}),
        ("ph", b"*OK\r7.01\r", {"ph": 7.01}),
        ("ph", b"?I,D.O.,2.1\r7.01\r", {}),
    ],
)
def test_ezo_circuits(circuit, data, expected):
    assert {reading.quantity: reading.value for reading in EzoDecoder(circuit).feed(data)} == expected


def test_ph_is_told_the_temperature_again_after_a_power_cut_and_conductivity_never():
    def sent(decoder, start_s):
        commands = b""
        for step in range(20):
            decoder.feed(b"7.0\r")
            commands += decoder.poll(start_s + step / 2)
        return commands

    ph, conductivity = EzoDecoder("ph"), EzoDecoder("conductivity")
    for decoder in (ph, conductivity):
        decoder.tell(Reading("temperature", 12.34))
    assert sent(ph, 0).count(b"T,12.3\r") == 1
    ph.feed(b"*RS\r*RE\r")
    assert sent(ph, 10).count(b"T,12.3\r") == 1
    assert b"T,12" not in sent(conductivity, 0)


@pytest.mark.parametrize(
    ("form", "order", "words", "expected"),
    [
        ("float32", "ABCD", [0x41BB, 0x999A], 23.45),
        ("float32", "CDAB", [0x999A, 0x41BB], 23.45),
        ("float32", "BADC", [0xBB41, 0x9A99], 23.45),
        ("float32", "DCBA", [0x9A99, 0xBB41], 23.45),
        ("int16", "ABCD", [0xFFFE], -2),
        ("uint16", "CDAB", [0xFFFE], 65534),
        ("int32", "CDAB", [0xFFFE, 0xFFFF], -2),
    ],
)
def test_modbus_against_pymodbus(form, order, words, expected):
    server = FramerRTU(DecodePDU(is_server=True))
    decoder = ModbusDecoder(7, [Register("x", 300, form, order, 0.1)])
    asked = decoder.poll(0)
    _, request = server.handleFrame(asked, 0, 0)
    assert (request.dev_id, request.function_code, request.address, request.count) == (7, 3, 300, len(words))
    reply = server.buildFrame(ReadHoldingRegistersResponse(dev_id=7, registers=words))
    assert values(decoder.feed(asked + reply)) == pytest.approx([expected / 10])  # as from an adapter that echoes


def test_modbus_reads_scattered_registers_in_turn_and_names_a_refusal():
    server = FramerRTU(DecodePDU(is_server=True))
    registers = [Register("a", 0, "int16"), Register("b", 9, "int16"), Register("c", 0, "int16", function=4)]
    decoder, found = ModbusDecoder(1, registers, wake=bytes.fromhex("0325000000")), []
    assert decoder.poll(-1)[:6] == bytes.fromhex("010325000000")
    for step in range(20):
        if asked := decoder.poll(step / 10):
            _, request = server.handleFrame(asked, 0, 0)
            kind = ReadHoldingRegistersResponse if request.function_code == 3 else ReadInputRegistersResponse
            reply = kind(dev_id=1, registers=[100 * request.function_code + request.address])
            found += decoder.feed(server.buildFrame(reply))
    assert found == [Reading("a", 300), Reading("b", 309), Reading("c", 400)] * 2
    decoder.poll(5)
    assert decoder.feed(bytes.fromhex("018302c0f1")) == []
    assert "unknown address" in decoder.complaint


def test_ascii_takes_units_commas_and_either_encoding():
    decoder = AsciiDecoder(r"(?P<depth>\S+) ft (?P<temperature>\S+) °C", {"depth": 0.3048}, b"?\r")
    assert [decoder.poll(now) for now in (0, 0.5, 1)] == [b"?\r", b"", b"?\r"]
    for encoding in ("utf-8", "latin-1"):
        assert values(decoder.feed("10 ft 17,5 °C\n".encode(encoding))) == [3.048, 17.5]
    assert values(decoder.feed("--- ft 4 °C\r\n".encode())) == [4]


def test_depth_through_the_autopilot():
    def ranged(time_ms, centimetres, sensor=0, orientation=25):
        return mavlink.MAVLink_distance_sensor_message(time_ms, 30, 700, centimetres, 1, sensor, orientation, 0)

    def sounded(time_ms, healthy=1):
        return mavlink.MAVLink_water_depth_message(time_ms, 0, healthy, 0, 0, 0, 0, 0, 0, 2.5, 0.0)

    hear = RangefinderDecoder().hear
    assert hear(ranged(1, 99, sensor=10, orientation=0), 0) == []
    assert hear(ranged(1, 250), 0) == [Reading("depth", 2.5)]
    assert hear(ranged(1, 250), 0) + hear(sounded(1), 0) + hear(ranged(2, 99, sensor=1), 0) == []
    assert hear(ranged(3, 900), 0)[0].detail == {"out_of_range": True}
    assert hear(sounded(4), 5) == [Reading("depth", 2.5)]
    assert hear(sounded(5, healthy=0), 5)[0].detail == {"out_of_range": True}


CASES = {
    "ping": (ping.PingDecoder, ping.frame(1211, struct.pack("<IB", 23500, 97))),
    "nmea": (NmeaDecoder, b"$YXMTW,23.5,C*16\r\n"),
    "ezo": (lambda: EzoDecoder("ph"), b"\r?i,pH,2\r23.5\r"),
    "ascii": (lambda: AsciiDecoder(r"^X=(?P<x>\S+)$"), b"\nX=23.5\n"),
    "modbus": (lambda: ModbusDecoder(1, [Register("x", 0)]), bytes.fromhex("01030441bc00002feb")),
}
TOKENS = [b"BR", b"BR\xff\x07", b"$", b"*", b",", b"\r", b"?", b"?O", b"?i,", b"?S,", b"\1\3\4", b"1e99", b"X="]


@pytest.mark.parametrize("name", CASES)
@given(noise=st.lists(st.binary(max_size=20) | st.sampled_from(TOKENS), max_size=20), cut=st.integers(1, 30))
def test_any_bytes_cut_anywhere_leave_the_next_message_readable(name, noise, cut):
    make, good = CASES[name]
    decoder, data = make(), b"".join(noise) + good[: cut % (len(good) - 3)] + good
    readings = [reading for at in range(0, len(data), cut) for reading in decoder.feed(data[at : at + cut])]
    assert readings[-1].value == 23.5


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("filler", [b"1", b"BR\xff\x07" + bytes(60), b"$SDDPT,", b"\1\3\4"])
def test_buffers_are_bounded(name, filler):
    decoder = CASES[name][0]()
    for _ in range(8):
        assert decoder.feed(filler * (1000 // len(filler))) == []
        assert len(decoder.buffer) <= ping.MAX_PAYLOAD + 10
    assert decoder.feed(b"\r") == []


def test_a_usb_adapter_is_followed_to_its_new_name_and_its_old_name_is_not_trusted(tmp_path, monkeypatch):
    first, second = Terminal(tmp_path / "a"), Terminal(tmp_path / "b")
    plugged = {first.device: "sonar"}

    def comports():
        return [
            SimpleNamespace(device=device, vid=1, pid=2, serial_number=serial, location="1-1:1.0")
            for device, serial in plugged.items()
        ]

    monkeypatch.setattr(port.list_ports, "comports", comports)
    reader = port.Port(first.device, 9600)
    assert reader.open()
    reader.close()
    plugged[first.device] = "autopilot"
    assert not reader.open()
    plugged[second.device] = "sonar"
    assert reader.open()
    assert (first.listening, second.listening) == (False, True)
    for each in (reader, first, second):
        each.close()
