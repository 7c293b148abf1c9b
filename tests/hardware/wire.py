"""A `Craft` and the built-in autopilot, joined in memory by a wire that can be made bad."""

import random
from collections import deque

from hardware.autopilots.base import Mission
from hardware.clock import Clock
from hardware.craft import Craft
from hardware.exchange import Exchange, Peer
from hardware.items import Flight, Waypoint
from hardware.link import Link, make_codec, pack, unpack
from hardware.mission import upload
from sitl.autopilot import make_firmware

HOME = 52.0, 13.0
FLIGHT = Flight(speed_mps=4.0, altitude_m=6.0, dip_altitude_m=2.0)


class Joining:
    """Joins a new mission at once, at its first waypoint."""

    def ready(self):
        return True

    def waypoint(self):
        return 0


class Wire:
    """It is the link's address and its port. Places are complex numbers, in metres east and north of home."""

    def __init__(self, autopilot="ardupilot", vehicle="boat", seed=0):
        self.firmware = make_firmware(autopilot, vehicle, HOME)
        self.firmware.step(15)  # past its first fix
        self.loss = self.duplicates = self.delay_s = 0.0
        self.drops = lambda message: False
        self.sent, self.track, self.targets = [], [], []
        self.random, self._codec, self._parser = random.Random(seed), make_codec(1, 1), make_codec(0, 0)
        self._up, self._down = deque(), deque()
        self.restart_companion()

    def restart_companion(self):
        self.craft = Craft(Link(self), Clock(self.firmware.now))
        self.until(lambda: self.craft.telemetry.fix(self.craft.now))
        self.autopilot, self.peer, self.progress = self.craft.autopilot, self.craft.peer, self.craft.telemetry.mission

    def spoil(self):
        self.loss, self.duplicates, self.delay_s = 0.2, 0.1, 0.4
        self.wait(8)  # for the round trip to be measured

    def open(self):
        return self

    def close(self):
        pass

    def write(self, data):
        for message in unpack(self._parser, data):
            self.sent.append(message)
            self._carry(self._up, message)

    def read(self):
        return b"".join(message.get_msgbuf() for message in self._arrived(self._down))

    def step(self, dt=0.05):
        for message in self._arrived(self._up):
            self.firmware.hear("companion", message)
        self._move(dt)
        for message in self.firmware.take("companion"):
            self._carry(self._down, unpack(self._parser, pack(self._codec, message))[0])
        self.craft.converse(self.craft.receive(self.firmware.now))
        self.craft.link.flush()

    def until(self, condition, most_s=600):
        deadline_s = self.firmware.now + most_s
        while not condition():
            assert self.firmware.now < deadline_s
            self.step()

    def wait(self, seconds):
        end_s = self.firmware.now + seconds
        self.until(lambda: self.firmware.now >= end_s)

    def do(self, steps):
        exchange = self.craft.begin(steps)
        self.until(lambda: exchange.done)
        if exchange.error:
            raise exchange.error
        return exchange.result

    def mission(self, places, **extra):
        waypoints = [Waypoint(*self.firmware.plane.latlon(complex(place)), **extra) for place in places]
        return Mission([*waypoints, Waypoint(*HOME)], FLIGHT)

    def set_off(self, places):
        self.do(self.autopilot.load(self.peer, self.mission(places)))
        self.do(self.autopilot.launch(self.peer, arm=True))
        self.until(lambda: self.craft.on_mission)

    def swap(self, places):
        return self.autopilot.swap(self.peer, self.mission(places), self.progress, Joining())

    def upload_from_the_ground(self, items):
        codec = make_codec(255, 190)

        def send(message):
            self.firmware.hear("ground", unpack(self._parser, pack(codec, message))[0])

        exchange = Exchange(upload(Peer(own_ids=(255, 190)), items), send, self.firmware.now)
        while not exchange.done:
            self.step()
            for message in self.firmware.take("ground"):
                exchange.hear(message, self.firmware.now)
        assert exchange.error is None
        del self.firmware.outboxes["ground"]

    def steer_for(self, place):
        """Waits until the vehicle has set off for a place, and has said so."""
        self.until(lambda: self.targets[-1:] == [place] and self.progress.seq == self.firmware.runner.seq)

    def finish_alone(self, most_s=600):
        """With the companion gone. Returns whether the vehicle came to rest at home."""
        firmware, body = self.firmware, self.firmware.body
        firmware.outboxes.clear()
        for _ in range(10 * most_s):
            self._move(0.1)
            if self.targets[-1:] == [0] and abs(body.position) < 2 and abs(body.velocity) + body.height_m < 0.3:
                return True
        return False

    def _move(self, dt):
        firmware = self.firmware
        firmware.step(dt)
        self.track.append(firmware.body.position)
        if firmware.running and firmware.runner.leg:
            end = firmware.runner.leg.end
            if self.targets[-1:] != [target := complex(round(end.real), round(end.imag))]:
                self.targets.append(target)

    def _carry(self, queue, message):
        if not self.drops(message) and self.random.random() >= self.loss:
            queue += [(self.firmware.now + self.delay_s, message)] * (1 + (self.random.random() < self.duplicates))

    def _arrived(self, queue):
        while queue and queue[0][0] <= self.firmware.now:
            yield queue.popleft()[1]
