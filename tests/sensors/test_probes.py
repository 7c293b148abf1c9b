"""Probes that are slow, that share a wire, or that must be told about the water."""

import struct

import pytest
import smbus2
from brping import PingMessage, definitions
from pydantic import ValidationError

from agent.flags import Flag
from agent.profile.sensors import check_ports
from hardware.sensors import Reading
from hardware.sensors.nmea import NmeaDecoder
from hardware.sensors.s500 import S500Decoder
from sitl.sensors import i2c, make_emulator
from sitl.sensors.exo import ExoModbusEmulator
from sitl.sensors.ezo import OxygenEmulator
from sitl.sensors.nmea import sentence
from tests.sensors.wiring import Rig, settings_of

BY_HAND = [{"quantity": "oxygen", "address": 37}, {"quantity": "temperature", "address": 545, "quality_address": 549}]


def by_hand(probe, registers):
    return Rig([probe], tables=[{"type": "modbus", "name": "s0", "port": "/wire", "registers": registers}])


@pytest.mark.parametrize("delay_s", [0.0, 0.9, 1.2, 1.6, 2.0, 2.8])
def test_a_slow_probes_late_answer_is_never_taken_for_another_quantity(delay_s):
    probe = make_emulator("aquatroll")
    probe.delay_s = delay_s
    rig = by_hand(probe, [BY_HAND[0], {"quantity": "temperature", "address": 545}])
    rig.run(90)
    assert set(rig.values("temperature")) == {25.0} and {round(value, 3) for value in rig.values("oxygen")} == {9.1}
    rig.run(60)
    assert len(rig.values("temperature")) > 8 and not rig.troubles


@pytest.mark.parametrize("is_ready_made", [True, False])
def test_the_sentinel_of_a_failed_sensor_is_flagged(is_ready_made):
    probe = make_emulator("aquatroll")
    probe.broken = (546,)
    rig = Rig([probe]) if is_ready_made else by_hand(probe, BY_HAND)
    broken = [sample for sample in rig.run(30) if sample.quantity == "temperature"]
    assert {(sample.raw, sample.value, sample.flags) for sample in broken} == {(0, None, Flag.MARKED_INVALID)}


def test_an_aqua_troll_is_woken_for_each_rare_reading_and_missed_when_it_dies():
    rig = Rig([make_emulator("aquatroll")], interval_s=15, measures=["conductivity", "temperature", "oxygen", "ph"])
    rig.run(60)
    assert rig.values("conductivity") == [10.0] * 4 and rig.values("ph") == pytest.approx([7.4] * 4)
    rig.emulators[0].fault = "silent"
    assert not rig.run(40) and "is silent" in rig.troubles.pop()


@pytest.mark.parametrize("sonde", [make_emulator("exo"), ExoModbusEmulator()])
def test_an_exos_specific_conductance_is_not_compensated_twice(sonde):
    rig = Rig([sonde], measures=["conductivity", "temperature", "oxygen", "ph"])
    rig.run(10)
    assert set(rig.values("conductivity")) == {10.0} and set(rig.values("temperature")) == {17.5}
    assert list(rig.instruments[0].cautions()) == ["it is not set to send ph"]


@pytest.mark.parametrize("kinds", [("modbus", "modbus", "aquatroll"), ("sdi12", "sdi12", "sdi12")])
def test_probes_on_one_wire_take_turns_and_outlive_a_dead_neighbour(kinds):
    probes = [make_emulator(kind) for kind in kinds]
    for number, probe in enumerate(probes, 1):
        probe.unit, probe.address = number, str(number)
    rig = Rig(probes)
    rig.run(60)
    assert not rig.troubles
    for number, probe in enumerate(probes):
        values = rig.values(probe.quantity, f"s{number}")
        assert len(values) > 15 and {
            each.raw for each in rig.samples if each.sensor == f"s{number}" and each.quantity == probe.quantity
        } == {10.0 * (number + 1)}
    probes[1].fault = "silent"
    rig.run(30)
    rig.run(120)
    assert {trouble[:12] for trouble in rig.troubles} == {"s1 is silent"}
    assert min(len(rig.values(probes[n].quantity, f"s{n}")) for n in (0, 2)) > 10
    probes[1].fault = None
    rig.run(20)
    assert set(rig.values(probes[1].quantity, "s1")) == {20.0}


@pytest.mark.parametrize(
    ("second", "message"),
    [({"unit": 1}, "same address"), ({"baud": 9600}, "same baud"), ({"type": "nmea", "unit": None}, "its own")],
)
def test_only_probes_that_can_share_a_port_may(second, message):
    first = {"type": "aquatroll", "name": "a", "port": "/x"}
    second = {key: value for key, value in (first | {"unit": 2} | second).items() if value is not None}
    with pytest.raises(ValueError, match=message):
        check_ports([settings_of(first), settings_of(second)], "/link")
    with pytest.raises(ValidationError):
        settings_of({"type": "celsius", "name": "a", "port": "/dev/ttyUSB0"})


@pytest.mark.parametrize(("salinity", "mg_l"), [(0, 12.77), (35, 10.1)])
def test_an_oxygen_circuit_is_told_the_water_even_after_a_power_cut(salinity, mg_l):
    """Saturated water at 5 °C, by Benson and Krause."""
    rig = Rig([OxygenEmulator()], water_temperature_c=5, water_salinity_psu=salinity)
    rig.measures = [lambda: 100.0]
    for _ in range(2):
        rig.run(15)
        good = [value for value in rig.values("oxygen") if value is not None]
        assert len(good) > 8 and good == pytest.approx([mg_l] * len(good), rel=0.015)
        rig.emulators[0].power_cycle()
    assert not rig.instruments[0].cautions()


def test_a_circuit_says_what_is_amiss_with_its_set_up():
    oxygen, conductivity = Rig([OxygenEmulator()]), Rig([make_emulator("ezo")], cell_constant=10)
    conductivity.emulators[0].calibrations = 0
    oxygen.run(8), conductivity.run(8)
    assert list(oxygen.instruments[0].cautions()) == ["it takes the water to be at 20 °C"]
    assert list(conductivity.instruments[0].cautions()) == [
        "it has never been calibrated",
        "it is set for a probe of K 1",
    ]
    oxygen.instruments[0].tell(Reading("temperature", 5.0))
    assert not oxygen.instruments[0].cautions()


def test_three_probes_on_i2c_give_their_datasheets_figures(monkeypatch):
    tables = [{"type": kind, "name": kind} for kind in ("celsius", "bar30")]
    rig = Rig([], tables=[*tables, {"type": "ezo", "name": "ezo", "port": "/dev/i2c-1", "circuit": "oxygen"}])
    chips = {0x77: i2c.celsius(), 0x76: i2c.bar30(), 97: i2c.I2cEzo(OxygenEmulator(), lambda: 100.0)}
    monkeypatch.setattr(smbus2, "SMBus", lambda: i2c.I2cBus(chips, lambda: rig.now))
    rig.run(8), rig.run(10)
    assert not rig.troubles and not any(each.fileno() for each in rig.instruments)
    for quantity, value in (("temperature", 10.58), ("pressure", 3999.8), ("probe_depth", 30.48), ("oxygen", 11.2)):
        assert len(found := rig.values(quantity)) > 5 and found == pytest.approx([value] * len(found), rel=2e-3)
    thermometer = chips.pop(0x77)
    chips[0x76].counts[0x4A], chips[0x76].prom[3] = 0, 1
    rig.run(10)
    assert {trouble.split()[0] for trouble in rig.troubles} == {"celsius", "bar30"} and not rig.values("pressure")
    chips[0x77] = thermometer
    rig.run(4)
    assert rig.values("temperature")


def test_the_s500_is_spoken_to_as_its_makers_library_reads_it():
    tables = definitions.payload_dict_common | definitions.payload_dict_s500
    decoder = S500Decoder(0.1, 1482)
    order = PingMessage(msg_data=bytearray(decoder.poll(0)[14:]), payload_dict=tables)
    assert (order.report_id, order.msec_per_ping, order.gain_index, order.length_mm) == (1223, 100, -1, 0)
    ping = PingMessage(definitions.S500_DISTANCE2, payload_dict=tables)
    ping.ping_distance_mm, ping.averaged_distance_mm, ping.ping_confidence = 4321, 9999, 87
    assert decoder.feed(bytes(ping.pack_msg_data())) == [Reading("depth", 4.321, 87.0)]
    assert struct.unpack_from("<I", S500Decoder(0.1, 1482).poll(0), 8) == (1_482_000,)


def test_two_sounders_on_one_multiplexer_are_not_pooled():
    both = sentence("IIDPT,1.5,0") + sentence("SDDPT,3.0,0")
    decoder = NmeaDecoder()
    assert {reading.value for reading in decoder.feed(both * 20)[1:]} == {3.0}
    assert "II and SD" in next(iter(decoder.cautions()))
    assert {reading.value for reading in NmeaDecoder(talker="II").feed(both * 20)} == {1.5}
