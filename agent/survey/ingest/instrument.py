"""One sensor of the profile at work: its port, its decoder and its health. Times are survey time."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from agent.errors import InputError
from agent.profile.sensors import SensorSettings
from agent.survey.ingest.drivers import make_decoder, port_of
from agent.survey.ingest.freeze import FreezeWatch
from hardware.sensors import Reading
from hardware.sensors.bus import Bus
from hardware.sensors.port import Port
from hardware.sensors.rangefinder import MESSAGE_IDS, RangefinderDecoder

_PATIENCE_S = 3.5
_REOPEN_AFTER_S, _REOPEN_AT_LEAST_EVERY_S = 10.0, 160.0
_KEEP_ALIVE_S = 4.0  # a bridge may forget a client after 10 s
_NEIGHBOURS_TURN_S = 4.0

MakePort = Callable[[SensorSettings], Port]


def make_instruments(sensors: Sequence[SensorSettings], make_port: MakePort = port_of) -> list["Instrument"]:
    """Probes that share a serial port take turns on it."""
    buses: dict[str, Bus] = {}
    ports = [sensor.port for sensor in sensors if sensor.type != "autopilot"]

    def own_port(sensor: SensorSettings) -> Port:
        if sensor.type == "autopilot" or not sensor.drop or sensor.drop[0] == "I2C" or ports.count(sensor.port) == 1:
            return make_port(sensor)
        if sensor.port not in buses:
            buses[sensor.port] = Bus(make_port(sensor))
        return buses[sensor.port].drop()

    return [Instrument(sensor, own_port) for sensor in sensors]


class Instrument:
    """Nothing here blocks. After `tick` or `read`, `fileno()` may have changed."""

    def __init__(self, settings: SensorSettings, make_port: MakePort = port_of) -> None:
        self.settings = settings
        self.wanted_messages: dict[int, float] = {}
        self._decoder = make_decoder(settings)
        self._port: Port | None = None
        self._rangefinder: RangefinderDecoder | None = None
        if settings.type == "autopilot":
            self._rangefinder = RangefinderDecoder(settings.message, settings.id)
            self.wanted_messages = {MESSAGE_IDS[name]: 1 / settings.interval_s for name in self._rangefinder.messages}
        else:
            self._port = make_port(settings)
        self._measured, self._main = settings.measured, settings.measured[0]
        self._derives_salinity = settings.quantities != settings.measured
        self._spoke_s = -inf
        self._freeze = FreezeWatch()
        self._moving = self._fresh = self._was_unusable = False
        self._reopen_s = _REOPEN_AFTER_S
        self._unusable: str | None = None
        # When each was last seen: "byte", "frame", "value" (of the main quantity), "usable", "open".
        self._seen_s: dict[str, float] = {}

    @property
    def _patience_s(self) -> float:
        own_s = max(_PATIENCE_S, 2.5 * self.settings.interval_s, 1.5 * self._decoder.round_s if self._decoder else 0)
        return own_s + _NEIGHBOURS_TURN_S * (self._port.neighbours if self._port else 0)

    @property
    def is_laser(self) -> bool:
        return self._rangefinder is not None and self._rangefinder.is_laser

    def cautions(self) -> dict[str, str]:
        """What makes its readings doubtful, each with the mend."""
        return self._decoder.cautions() if self._decoder else {}

    def require_port(self) -> None:
        if self._port is not None and (self._port.fileno() is None or self._port.neighbours):
            if not self._port.open():
                raise InputError(f"sensor '{self.settings.name}': {self._port.problem}")
            self._fresh = True

    def fileno(self) -> int | None:
        return self._port.fileno() if self._port and self._port.is_watchable else None

    def tick(self, now: float) -> None:
        self._start(now)
        port, decoder = self._port, self._decoder
        if port is None or decoder is None:
            return
        if port.keep_open(now) or self._fresh:
            self._fresh, self._seen_s["open"], self._spoke_s = False, now, -inf
            decoder.restart()
            if self.settings.type == "ping":
                port.wake()
        if port.fileno() is None:
            return
        if now - max(self._seen_s["frame"], self._seen_s["open"]) > max(self._reopen_s, 2 * self._patience_s):
            # A USB adapter can hang without an error. Opening it anew also restarts some instruments,
            # so one that is slow to warm up gets longer each time.
            port.close()
            self._seen_s["open"] = now
            self._reopen_s = min(2 * self._reopen_s, _REOPEN_AT_LEAST_EVERY_S)
        elif port.may_speak(now, is_waiting=decoder.is_waiting):
            data = decoder.poll(now)
            if not data and port.address.startswith("udp://") and now - self._spoke_s >= _KEEP_ALIVE_S:
                data = decoder.keep_alive
            self._spoke_s = now if data else self._spoke_s
            port.write(data)

    def read(self, now: float) -> list[Reading]:
        if self._port is None or self._decoder is None or not (data := self._port.read()):
            return []
        frames = self._decoder.frames
        readings = self._decoder.feed(data)
        return self._accept(readings, self._decoder.frames > frames, now)

    def hear(self, message: Any, now: float) -> list[Reading]:
        if self._rangefinder is None:
            return []
        frames = self._rangefinder.frames
        readings = self._rangefinder.hear(message, now)
        return self._accept(readings, True, now) if self._rangefinder.frames > frames else []

    def tell(self, reading: Reading) -> None:
        if self._decoder is not None and not (reading.frozen or reading.detail.get("invalid")):
            self._decoder.tell(reading)

    def _start(self, now: float) -> None:
        if not self._seen_s:
            self._seen_s = dict.fromkeys(("byte", "frame", "value", "usable", "open"), now)

    def _accept(self, readings: list[Reading], understood: bool, now: float) -> list[Reading]:
        self._start(now)
        self._seen_s["byte"] = now
        if understood:
            self._seen_s["frame"], self._reopen_s = now, _REOPEN_AFTER_S
        kept = []
        # Temperature first: the others of its batch are compensated with it.
        for reading in sorted(readings, key=lambda each: each.quantity != "temperature"):
            if reading.quantity not in self._measured:
                continue
            if reading.detail.get("from_trace"):
                reading = reading._replace(frozen=self._freeze.frozen)
            elif reading.quantity == self._main:
                self._seen_s["value"] = now
                if doubt := self._doubt(reading):
                    self._unusable = self._unusable or doubt
                else:
                    self._seen_s["usable"], self._unusable = now, None
                    if self._freeze.add(reading, now, self._moving):
                        reading = reading._replace(frozen=True)
            kept.append(reading)
            if reading.quantity == "conductivity" and self._derives_salinity:
                kept.append(reading._replace(quantity="salinity", detail={**reading.detail, "from_conductivity": True}))
        return kept

    def _doubt(self, reading: Reading) -> str | None:
        if reading.detail.get("invalid"):
            return "marks its own readings as invalid: check its sensor, and its cap"
        if reading.value <= 0 and self._main in ("depth", "conductivity"):
            return "reads zero: is it in the water?"
        if reading.detail.get("out_of_range"):
            return "is out of range: check the rangefinder's limits on the autopilot"
        if reading.confidence is not None and reading.confidence < self.settings.min_confidence:
            return "has lost the bottom: its confidence is low"
        return None

    def trouble(self, now: float, moving: bool) -> str | None:
        """What is wrong. The words stay the same for as long as the fault does."""
        self._start(now)
        self._moving = moving
        fault = self._fault(now)
        return f"{self.settings.name} {fault}" if fault else None

    def _fault(self, now: float) -> str | None:
        if self._port is not None and self._port.problem:
            return f"has no port: {self._port.address} is unplugged or will not open"
        missing = {name for name, seen_s in self._seen_s.items() if now - seen_s > self._patience_s}
        if "value" in missing:
            if self._decoder is not None and self._decoder.complaint and "frame" not in missing:
                return f"gives no {self._main}: {self._decoder.complaint}"
            # By what came after the last value, so that silence is not first reported as something else.
            since_s = max(self._seen_s["value"] + self._patience_s / 2, now - 3 * self._patience_s)
            if self._seen_s["frame"] > since_s:
                return f"answers, but gives no {self._main}: is it in the water, and within its range?"
            if self._seen_s["byte"] > since_s:
                return "sends garbage: check its baud rate, its type and the cable"
            if self._rangefinder is not None:
                return "is silent: check that the autopilot has a downward rangefinder"
            return "is silent: check its power and cable"
        if "usable" in missing:
            # At rest it may be out of the water, but a vehicle that stops to turn has not found the bottom again.
            self._was_unusable |= self._moving
            return self._unusable if self._was_unusable else None
        self._was_unusable = False
        return "is frozen: it repeats one reading" if self._freeze.frozen else None

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
