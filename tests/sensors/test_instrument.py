"""Each emulator, through a real pseudo-terminal, into the instrument and the corrections."""

import os
import random

import pytest
from pydantic import TypeAdapter

from agent.errors import InputError
from agent.flags import Flag
from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.instrument import Instrument
from sitl.sensors import EMULATORS, Terminal, make_emulator

WIRED = [name for name in EMULATORS if name != "autopilot"]
SLOW = "aquatroll"  # its faults are in test_probes.py
settings_of = TypeAdapter(SensorSettings).validate_python


class Bench:
    def __init__(self, name, folder, seed):
        self.emulator, self.terminal = make_emulator(name, seed), Terminal(folder / name)
        self.instrument = Instrument(settings_of(self.emulator.profile(self.terminal.link)))
        self.instrument.require_port()
        self.corrector = Corrector([self.instrument.settings], WaterLevelSettings())
        self.now, self.truths, self.samples = 0.0, [], []
        noise = random.Random(seed)
        self.field = lambda: 12 + noise.gauss(0, 0.3 if name != "ezo" else 3)

    def measure(self):
        self.truths.append(self.field())
        return self.truths[-1]

    def run(self, seconds, moving=True):
        """The troubles reported, one for each step."""
        troubles = []
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.instrument.tick(self.now)
            if self.terminal.listening:
                self.terminal.write(self.emulator.exchange(self.terminal.read(), self.now, self.measure))
            self.terminal.unread()
            readings = self.instrument.read(self.now)
            for message in self.emulator.messages(self.now, self.measure):
                readings += self.instrument.hear(message, self.now)
            for reading in readings:
                sample = self.corrector.correct(self.corrector.sample(self.emulator.name, reading, self.now))
                if sample.quantity == self.emulator.quantity:
                    self.samples.append(sample)
            troubles.append(self.instrument.trouble(self.now, moving))
        return troubles


@pytest.fixture
def bench(tmp_path):
    made = []

    def make(name, seed=0):
        made.append(Bench(name, tmp_path, seed))
        return made[-1]

    yield make
    for each in made:
        each.instrument.close()
        each.terminal.close()


@pytest.mark.parametrize("name", EMULATORS)
def test_every_reading_arrives_with_its_true_value(bench, name):
    rig = bench(name)
    assert not any(rig.run(30))
    assert len(rig.samples) == rig.emulator.readings_sent >= (13 if name == SLOW else 27)
    assert [sample.value for sample in rig.samples] == pytest.approx(rig.truths, abs=0.006)
    assert not any(sample.flags for sample in rig.samples)


@pytest.mark.parametrize("fault", ["silent", "frozen", "garbage", "bad-fields"])
@pytest.mark.parametrize("name", [name for name in EMULATORS if name != SLOW])
def test_a_fault_is_told_within_five_seconds_and_clears(bench, name, fault):
    rig = bench(name)
    rig.run(30)
    before, rig.emulator.fault = len(rig.samples), fault
    trouble = rig.run(5)[-1]
    assert trouble.startswith(name)
    if name != "autopilot" and fault != "bad-fields":
        assert fault in trouble
    assert all(rig.run(25))
    if fault == "frozen":
        assert all(sample.flags == Flag.FROZEN for sample in rig.samples if sample.time_s > 35)
    else:
        assert len(rig.samples) == before
    rig.emulator.fault = None
    assert rig.run(6)[-1] is None
    assert not rig.samples[-1].flags
    assert len(rig.samples) == rig.emulator.readings_sent


@pytest.mark.parametrize("name", ["ping", "s500", "nmea", "deeper", "autopilot", "ezo"])
def test_zeros_on_the_slipway_are_flagged_and_have_no_value(bench, name):
    rig = bench(name)
    rig.emulator.fault = "zeros"
    assert not any(rig.run(10, moving=False))
    assert {(sample.value, sample.flags) for sample in rig.samples} == {(None, Flag.ZERO)}
    assert "zero" in rig.run(1)[-1]


def test_water_deeper_than_the_rangefinders_limit_is_told(bench):
    rig = bench("autopilot")
    rig.field = lambda: 700.0
    assert "out of range" in rig.run(5)[-1]
    assert {sample.flags for sample in rig.samples} == {Flag.OUT_OF_RANGE}


@pytest.mark.parametrize("noise_sd", [0, 0.002, 0.01, 0.05])
@pytest.mark.parametrize("name", ["ping", "nmea", "autopilot"])
def test_a_flat_bed_is_not_a_freeze(bench, name, noise_sd):
    rig, noise = bench(name), random.Random(1)
    rig.field = lambda: min(2 + 0.2 * rig.now, 6.0) + noise.gauss(0, noise_sd)
    assert not any(rig.run(90))
    assert not any(sample.flags for sample in rig.samples)


@pytest.mark.parametrize("name", WIRED)
def test_it_comes_back_under_another_name_after_a_power_cut(bench, name):
    rig = bench(name)
    rig.run(5)
    old = rig.terminal.device
    rig.terminal.replug()
    rig.emulator.power_cycle()
    assert rig.terminal.device != old
    assert "no port" in rig.run(0.2)[-1]
    assert rig.instrument.fileno() is None
    assert rig.run(4)[-1] is None
    assert rig.samples[-1].time_s > 7.5
    assert len(rig.samples) == rig.emulator.readings_sent - (name == "sdi12")  # cut between two pages of values


def test_a_ping_that_restarts_on_a_live_port_is_set_streaming_again(bench):
    rig = bench("ping")
    rig.run(2)
    rig.emulator.power_cycle()
    assert not any(rig.run(3))
    assert len(rig.samples) > 35


@pytest.mark.parametrize("outputs", [{"TDS"}, {"S", "SG"}, set(), {"EC", "S"}, {"EC", "TDS", "S", "SG"}])
def test_conductivity_in_any_layout_and_left_compensating(bench, outputs):
    rig = bench("ezo")
    rig.emulator.outputs, rig.emulator.compensation_c, rig.emulator.streaming = outputs, 5.0, True
    rig.field = lambda: 1413.0
    rig.run(10)
    assert len(rig.samples) >= 5
    assert [sample.value for sample in rig.samples] == pytest.approx([1413.0] * len(rig.samples), abs=0.01)


def test_unread_counts_what_the_reader_has_not_taken(bench):
    rig = bench("nmea")
    rig.terminal.write(b"x" * 100)
    assert rig.terminal.unread() == 100
    rig.instrument.read(0)
    assert rig.terminal.unread() == 0
    rig.instrument.close()
    assert not rig.terminal.listening


def test_a_port_that_will_not_open_gets_its_mend(bench, tmp_path):
    def refusal(port):
        with pytest.raises(InputError) as caught:
            Instrument(settings_of({"type": "ping", "name": "sonar", "port": str(port)})).require_port()
        assert str(port) in str(caught.value)
        return str(caught.value)

    assert "plug the device in" in refusal(tmp_path / "absent")
    assert "in use" in refusal(bench("ping").terminal.link)
    (tmp_path / "plain").touch()
    assert "names a serial port" in refusal(tmp_path / "plain")
    if os.geteuid():
        (tmp_path / "plain").chmod(0)
        assert "dialout" in refusal(tmp_path / "plain")
