"""The computer stalls, while a boat goes north at 1.5 m/s. Each reading's value tells when it was made."""

from random import Random
from types import SimpleNamespace

import pytest

from agent.daemon.sensing import Sensing
from agent.flags import Flag
from agent.profile import Profile
from hardware.clock import Clock
from hardware.craft import Craft
from hardware.link import Link
from hardware.mav import mav
from hardware.sensors import Reading

STALL_AT_S, SPEED_MPS, METRES_A_DEGREE = 30.0, 1.5, 111_320


class Queue:
    """As the kernel's: what does not fit is dropped, and a read may give only some."""

    def __init__(self, room=10**6, at_once=10**6):
        self._items, self._room, self._at_once = [], room, at_once
        self.dropped = 0

    def put(self, item):
        if len(self._items) < self._room:
            self._items.append(item)
        else:
            self.dropped += 1

    def take(self, _):
        taken, self._items = self._items[: self._at_once], self._items[self._at_once :]
        return taken


class Boat:
    def __init__(self, *, every=2, counter=True, irregular=False, sensor=None, link=None, by_autopilot=False):
        """It makes a reading in `every` ticks of 0.05 s."""
        self.sensor, self.link, self.tick, self.made = sensor or Queue(), link or Queue(), 0, 0
        self.samples, self.notes, self.clock_errors_s = [], [], []
        self._every, self._counter, self._irregular, self._by_autopilot = every, counter, irregular, by_autopilot
        self._chance = Random(0)
        tables = {"link": {"address": "udpin:127.0.0.1:14550"}, "budget": {"distance_m": 500}}
        tables |= {"survey": {"folder": "survey"}}
        profile = Profile.model_validate(tables | {"sensors": [{"type": "nmea", "name": "sounder", "port": "/x"}]})
        link = Link(None)
        link.receive, link.send = self.link.take, lambda message: None
        self.craft = Craft(link, Clock(0.0))
        instrument = SimpleNamespace(settings=profile.sensors[0], wanted_messages=by_autopilot, read=self.sensor.take)
        instrument.tick = instrument.trouble = instrument.close = lambda *_: None
        instrument.cautions = dict
        instrument.hear = lambda message, _: [message.reading] if hasattr(message, "reading") else []
        logbook = SimpleNamespace(alarm=lambda *_: None, note=lambda name, *_: self.notes.append(name))
        self.sensing = Sensing(profile, [instrument], self.craft, logbook, SimpleNamespace(add=self.samples.append))

    @property
    def now(self):
        return (self.tick - 1) / 20

    def sail(self, seconds):
        for _ in range(round(20 * seconds)):
            self.tick += 1
            self._speak(round(1000 * self.now))

    def run(self, seconds):
        for _ in range(round(20 * seconds)):
            self.sail(0.05)
            self.sensing.step(self.craft.receive(self.now), at_stop=False)
            self.clock_errors_s.append(abs(self.craft.now - self.now))

    def stall(self, seconds, where="between steps"):
        self.run(STALL_AT_S)
        wall_s, heard = self.now, self.craft.receive(self.now)
        self.sail(seconds)
        if where != "between steps":
            self.sensing.step(self.craft.receive(wall_s) if where == "before the link" else heard, at_stop=False)
        self.run(4)
        self.sensing.close()
        assert len(self.samples) == self.made - self.sensor.dropped
        return self

    @property
    def worst_m(self):
        """Of the readings that would be mapped."""
        kept = (each for each in self.samples if not each.flags)
        return max(abs((each.lat - 52) * METRES_A_DEGREE - SPEED_MPS * (each.raw - 1)) for each in kept)

    def flagged(self, flag=-1):
        return [each.raw - 1 for each in self.samples if each.flags & flag]

    def _speak(self, ms):
        messages = []
        if ms % 500 == 0:
            messages.append(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_SURFACE_BOAT, 3, 0, 0, 0, 3))
            messages.append(mav.MAVLink_gps_raw_int_message(0, 3, 0, 0, 0, 0, 0, 0, 0, 12))
        if ms % 100 == 0:
            lat = round(1e7 * (52 + SPEED_MPS * self.now / METRES_A_DEGREE))
            messages.append(mav.MAVLink_global_position_int_message(ms, lat, 0, 0, 0, round(100 * SPEED_MPS), 0, 0, 0))
        if self._chance.random() < 1 / self._every if self._irregular else self.tick % self._every == 0:
            self.made += 1
            reading = Reading("depth", 1 + self.now, sequence=self.made if self._counter else None)
            if self._by_autopilot:
                messages.append(mav.MAVLink_distance_sensor_message(ms, 0, 0, 0, 0, 0, 0, 0))
                messages[-1].reading = reading
            else:
                self.sensor.put(reading)
        for message in messages:
            self.link.put(message)


@pytest.mark.parametrize("seconds", [0.7, 1, 7, 60])
@pytest.mark.parametrize(("every", "counter"), [(2, True), (2, False), (20, False)])
def test_a_steady_sensors_readings_keep_their_own_times(seconds, every, counter):
    boat = Boat(every=every, counter=counter).stall(seconds)
    assert boat.worst_m < 0.2 and not boat.flagged() and not boat.notes


@pytest.mark.parametrize("where", ["before the link", "before the sensor"])
@pytest.mark.parametrize("counter", [True, False])
def test_it_may_stall_in_the_middle_of_a_step(where, counter):
    boat = Boat(counter=counter).stall(10, where)
    assert boat.worst_m < 0.2 and not boat.flagged() and max(boat.clock_errors_s) < 0.1


def test_queues_that_drain_over_several_steps_mislead_neither_the_readings_nor_the_clock():
    boat = Boat(sensor=Queue(at_once=60), link=Queue(at_once=20)).stall(20)
    assert boat.worst_m < 0.2 and not boat.flagged() and max(boat.clock_errors_s) < 0.1


def test_a_counter_times_what_is_left_when_the_sensors_queue_overflows():
    boat = Boat(sensor=Queue(room=50)).stall(20)
    assert boat.worst_m < 0.2 and not boat.flagged()


@pytest.mark.parametrize(("room", "irregular"), [(50, False), (1000, True)], ids=["overflow", "irregular"])
def test_otherwise_they_are_flagged_and_the_operator_is_told_once(room, irregular):
    boat = Boat(every=6, counter=False, irregular=irregular, sensor=Queue(room)).stall(20)
    unsure_s = boat.flagged(Flag.TIME_UNSURE)
    assert boat.worst_m < 0.2 and len(unsure_s) >= 50 and boat.notes == ["time_unsure"]
    assert STALL_AT_S - 0.1 < min(unsure_s) < max(unsure_s) < STALL_AT_S + 20.5


def test_what_queued_up_before_the_first_step_is_flagged():
    boat = Boat()
    boat.sail(3)
    boat.run(2)
    assert boat.worst_m < 0.2 and len(boat.flagged(Flag.TIME_UNSURE)) == pytest.approx(30, abs=2)


def test_readings_whose_positions_were_dropped_have_no_fix():
    boat = Boat(link=Queue(room=70)).stall(20)
    assert boat.worst_m < 0.2 and max(boat.clock_errors_s) < 0.1
    assert len(boat.flagged()) == len(boat.flagged(Flag.NO_FIX)) == pytest.approx(150, abs=3)


def test_soundings_through_the_autopilot_have_its_times():
    boat = Boat(by_autopilot=True, irregular=True, counter=False, link=Queue(at_once=100)).stall(20)
    assert boat.worst_m < 0.1 and not boat.flagged()


def test_the_clock_goes_back_to_an_autopilot_that_stood_still_as_well():
    clock = Clock(0.0)
    for wall_s, boot_s in [(0, 0), (0.1, 0.1), *((10 + step / 10, 0.2 + step / 10) for step in range(8))]:
        clock.tick(wall_s)
        clock.hear(boot_s, wall_s)
    assert clock.now(wall_s) == pytest.approx(boot_s, abs=0.05) and not clock.is_catching_up
