"""Emulators on wires in memory or on loopback, read as the daemon reads them."""

from pydantic import TypeAdapter

from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.drivers import port_of
from agent.survey.ingest.instrument import make_instruments
from sitl.virtual import VirtualPort

settings_of = TypeAdapter(SensorSettings).validate_python


class Wire:
    """Every emulator on it hears all that is said."""

    link = "/wire"

    def __init__(self):
        self.port = VirtualPort(self.link)

    def read(self, now):
        data, self.port.written = bytes(self.port.written), bytearray()
        return data

    def write(self, data):
        self.port.waiting += data


class Rig:
    def __init__(self, emulators, wire=None, tables=None, **more):
        self.emulators, self.wire = emulators, wire or Wire()
        tables = tables or [each.profile(self.wire.link) | {"name": f"s{n}"} | more for n, each in enumerate(emulators)]
        settings = [*map(settings_of, tables)]
        self.instruments = make_instruments(settings, port_of if wire or not emulators else lambda _: self.wire.port)
        self.corrector = Corrector(settings, WaterLevelSettings())
        self.now, self.samples, self.troubles = 0.0, [], set()
        self.measures = [lambda n=n: 10.0 * (n + 1) for n in range(len(emulators))]

    def run(self, seconds):
        """The samples of that time, and the troubles in `troubles`."""
        self.samples, self.troubles = [], set()
        for _ in range(round(seconds * 20)):
            self.now += 0.05
            for instrument in self.instruments:
                instrument.tick(self.now)
            heard = self.wire.read(self.now)
            said = [each.exchange(heard, self.now, at) for each, at in zip(self.emulators, self.measures, strict=True)]
            self.wire.write(b"".join(said) if sum(map(bool, said)) < 2 else b"\xff")
            for instrument in self.instruments:
                for reading in instrument.read(self.now):
                    sample = self.corrector.sample(instrument.settings.name, reading, self.now)
                    self.samples.append(self.corrector.correct(sample))
                    for other in self.instruments:
                        other.tell(reading)
                self.troubles |= {instrument.trouble(self.now, moving=False)} - {None}
        return self.samples

    def values(self, quantity, sensor=None):
        return [each.value for each in self.samples if each.quantity == quantity and sensor in (None, each.sensor)]

    def close(self):
        for instrument in self.instruments:
            instrument.close()
