"""The `[[sensors]]` and `[water_level]` tables of a profile."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, Field, field_validator, model_validator

from agent.profile.section import ProfilePath, Section
from hardware.sensors.ezo import I2C_ADDRESSES
from hardware.sensors.i2c import is_i2c

QUANTITY = r"^[a-z][a-z0-9_]{0,31}$"
_MEASURES = "What to take from it, the main one first."
_BAUD = "Speed of the serial line."


class _Sensor(Section):
    name: str = Field(pattern=r"^[\w][\w .-]{0,31}$", description="What warnings and stored readings call it.")
    latency_s: float = Field(0.0, ge=0, le=60, description="Time from a measurement to its arrival.")
    noise_sd: float | None = Field(None, gt=0, description="Noise of the main quantity. Default: learnt.")
    noise_variance_per_unit: float | None = Field(
        None, gt=0, description="For a noise that grows with the reading: this times the reading adds to its variance."
    )
    interval_s: float = Field(1.0, ge=0.02, le=60, description="Time between readings, asked for or expected.")
    forward_m: float = Field(0.0, ge=-50, le=50, description="How far ahead of the GPS antenna it is.")
    right_m: float = Field(0.0, ge=-50, le=50, description="How far to the right of the GPS antenna it is.")
    down_m: float = Field(0.0, ge=-50, le=100, description="How far below the GPS antenna it is.")
    measured_from: Literal["antenna", "origin"] = Field(
        "antenna", description='"origin" if those three count from the autopilot\'s own origin instead.'
    )
    gain: float = Field(1.0, gt=0, description="Calibration: the main quantity is gain × reading + bias.")
    bias: float = Field(0.0, description="Calibration, in the main quantity's unit. Not the draft.")
    valid_min: float | None = Field(None, description="Lower readings of the main quantity are flagged.")
    valid_max: float | None = Field(None, description="Higher readings of the main quantity are flagged.")
    min_confidence: float = Field(50.0, ge=0, le=100, description="Readings of less confidence (%) are flagged.")
    draft_m: float | None = Field(
        None, ge=0, le=20, description="Depth: the transducer's depth under the surface. Default: DPT's offset, or 0."
    )
    beam_deg: float = Field(25.0, ge=0, le=90, description="Depth: full width of the beam.")
    max_tilt_deg: float = Field(25.0, gt=0, le=80, description="Depth: soundings at a greater tilt are flagged.")
    sound_speed_mps: Annotated[float, Field(ge=1300, le=1700)] | Literal["measured"] | None = Field(
        None,
        description='Depth: the true speed of sound, or "measured" to take it from temperature and salinity. '
        "Default: no correction.",
    )
    device_sound_speed_mps: float = Field(
        1500.0, ge=1300, le=1700, description="Depth: the speed of sound that the sounder assumes. A Ping is set to it."
    )
    water_temperature_c: float | None = Field(
        None, ge=-3, le=60, description="For conductivity, oxygen and sound speed, where no sensor measures it."
    )
    water_salinity_psu: float = Field(
        0.0, ge=0, le=45, description="For sound speed, oxygen and density, where no sensor measures it."
    )
    compensation_per_c: float = Field(
        0.0191, ge=0, le=0.03, description="Conductivity: its rise for each °C, as a share of that at 25 °C."
    )

    @property
    def measured(self) -> tuple[str, ...]:
        """The quantities that are taken from the device."""
        return ("depth",)

    @property
    def quantities(self) -> tuple[str, ...]:
        """All that it gives, the main one first. Conductivity brings salinity with it."""
        derived = "conductivity" in self.measured and "salinity" not in self.measured
        return (*self.measured, "salinity") if derived else self.measured

    def noise_sd_at(self, raw: float) -> float | None:
        """Of a reading of the main quantity."""
        if self.noise_variance_per_unit is None or not math.isfinite(raw):
            return self.noise_sd
        return (
            math.sqrt((self.noise_sd or 0) ** 2 + self.noise_variance_per_unit * abs(self.gain * raw + self.bias))
            or None
        )

    @model_validator(mode="after")
    def _ordered_range(self) -> Self:
        if self.valid_min is not None and self.valid_max is not None and self.valid_min >= self.valid_max:
            raise ValueError("valid_min must be below valid_max")
        return self


class _Wired(_Sensor):
    port: str = Field(
        min_length=1, description="The device, as under /dev/serial/by-id; or tcp://, udp:// or udpin://HOST:PORT."
    )
    baud: int = Field(9600, ge=300, le=3_000_000, description=_BAUD)
    parity: Literal["N", "E", "O"] = Field("N", description="None, even or odd.")
    stop_bits: Literal[1, 2] = Field(1, description="Stop bits of the serial line.")

    @field_validator("port")
    @classmethod
    def _known_scheme(cls, port: str) -> str:
        bridge = re.fullmatch(r"(?:udp|udpin|tcp)://[\w.-]+:(\d{1,5})", port)
        if port.startswith(("udp:", "udpin:", "udpout:", "tcp:")) and not (bridge and 0 < int(bridge[1]) < 65536):
            raise ValueError("write a serial device, or udp://HOST:PORT, udpin://HOST:PORT or tcp://HOST:PORT")
        return port

    @property
    def drop(self) -> tuple[str, object] | None:
        """Its bus and its address on that, if it can share its port."""
        return None


class _Probe(_Wired):
    compensated: bool = Field(False, description="Conductivity: true where the device already refers it to 25 °C.")


class PingSettings(_Wired):
    """A Blue Robotics Ping or Ping2 echo sounder."""

    type: Literal["ping"] = Field(description="A Blue Robotics Ping or Ping2.")
    baud: int = Field(115200, ge=9600, le=3_000_000, description=_BAUD)
    interval_s: float = Field(0.1, ge=0.02, le=60, description="Time between pings.")
    use_trace: bool = Field(True, description="Look in the echo trace for the bed under weed.")


class NmeaSettings(_Wired):
    """An NMEA 0183 echo sounder."""

    type: Literal["nmea"] = Field(description="An NMEA 0183 echo sounder.")
    baud: int = Field(4800, ge=300, le=3_000_000, description=_BAUD)
    sentence: Literal["DPT", "DBT", "DBS", "XDR", "DBK"] | None = Field(
        None, description="Default: the first of these that it sends."
    )
    talker: str | None = Field(
        None,
        pattern=r"^[A-Z][A-Z0-9]$",
        description="Whose depths, where several send them. Default: SD, or the first.",
    )
    require_checksum: bool = Field(True, description="False also takes sentences that have no checksum.")

    @property
    def measured(self) -> tuple[str, ...]:
        return ("depth", "temperature")


class DeeperSettings(_Wired):
    """A Deeper PRO+ 2 or CHIRP+, on its own Wi-Fi."""

    type: Literal["deeper"] = Field(description="A Deeper PRO+ 2 or CHIRP+.")
    port: str = Field("udp://192.168.10.1:10110", min_length=1, description="Its address on its own Wi-Fi.")

    @property
    def measured(self) -> tuple[str, ...]:
        return ("depth", "temperature")


class S500Settings(_Wired):
    """A Cerulean S500 echo sounder."""

    type: Literal["s500"] = Field(description="A Cerulean S500. On a network its port is 51200.")
    baud: int = Field(115200, ge=9600, le=3_000_000, description=_BAUD)
    interval_s: float = Field(0.1, ge=0.02, le=30, description="Time between pings.")
    beam_deg: float = Field(5.0, ge=0, le=90, description="Depth: full width of the beam.")


class _OnI2c(_Sensor):
    port: str = Field("/dev/i2c-1", pattern=r"(^|/)i2c-\d+$", description="The I2C bus.")
    address: int

    @property
    def drop(self) -> tuple[str, object] | None:
        return "I2C", self.address


class CelsiusSettings(_OnI2c):
    """A Blue Robotics Celsius thermometer."""

    type: Literal["celsius"] = Field(description="A Blue Robotics Celsius, or any TSYS01.")
    address: int = Field(0x77, ge=3, le=127, description="Its address on the bus.")

    @property
    def measured(self) -> tuple[str, ...]:
        return ("temperature",)


class Bar30Settings(_OnI2c):
    """A Blue Robotics Bar30 pressure sensor."""

    type: Literal["bar30"] = Field(description="A Blue Robotics Bar30, or any MS5837-30BA.")
    address: int = Field(0x76, ge=3, le=127, description="Its address on the bus.")
    air_hpa: float = Field(1013.25, ge=300, le=1300, description="The pressure that it reads out of the water.")

    @property
    def measured(self) -> tuple[str, ...]:
        return ("probe_depth", "pressure")


class EzoSettings(_Wired):
    """An Atlas Scientific EZO circuit."""

    type: Literal["ezo"] = Field(description="An Atlas Scientific EZO circuit, in UART mode or on /dev/i2c-N.")
    address: int | None = Field(None, ge=3, le=127, description="On I2C. Default: the factory's, for its circuit.")
    cell_constant: float | None = Field(
        None, gt=0, le=100, description="Conductivity: the K on the probe, to check the circuit's setting against."
    )
    circuit: Literal["conductivity", "temperature", "ph", "oxygen", "orp"] = Field(
        "conductivity", description="What the circuit measures."
    )

    @property
    def measured(self) -> tuple[str, ...]:
        return ("oxygen", "oxygen_saturation") if self.circuit == "oxygen" else (self.circuit,)

    @property
    def drop(self) -> tuple[str, object] | None:
        return ("I2C", self.address or I2C_ADDRESSES[self.circuit]) if is_i2c(self.port) else None


class RegisterSettings(Section):
    """One value of a Modbus probe."""

    quantity: str = Field(pattern=QUANTITY, description="What it is: depth, temperature, conductivity, or any name.")
    address: int = Field(ge=0, le=65534, description="As on the wire, from 0: a manual's 40001 is 0.")
    format: Literal["float32", "int16", "uint16", "int32", "uint32"] = Field("float32", description="Its encoding.")
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = Field("ABCD", description="Byte order; A is the highest.")
    scale: float = Field(1.0, description="Multiplies it into the quantity's unit: 1000 for mS/cm.")
    function: Literal[3, 4] = Field(3, description="3 for a holding register, 4 for an input register.")
    quality_address: int | None = Field(
        None, ge=0, le=65535, description="A register near it that is 0 while the value is good."
    )
    quality_max: int = Field(0, ge=0, le=65535, description="A higher number there flags the value.")

    @model_validator(mode="after")
    def _quality_is_near(self) -> Self:
        if self.quality_address is not None and abs(self.quality_address - self.address) > 100:
            raise ValueError("quality_address must be within 100 of address, to be read in the same request")
        return self


class _OnModbus(_Probe):
    unit: int = Field(1, ge=1, le=255, description="The probe's address on the bus.")

    @property
    def drop(self) -> tuple[str, object] | None:
        return "Modbus", self.unit


class AquaTrollSettings(_OnModbus):
    """An In-Situ Aqua TROLL 400, on Modbus."""

    type: Literal["aquatroll"] = Field(description="An In-Situ Aqua TROLL 400.")
    baud: int = Field(19200, ge=300, le=3_000_000, description=_BAUD)
    parity: Literal["N", "E", "O"] = Field("E", description="None, even or odd.")
    interval_s: float = Field(2.0, ge=0.02, le=60, description="Time between readings.")
    measures: tuple[Literal["conductivity", "temperature", "oxygen", "oxygen_saturation", "ph", "orp"], ...] = Field(
        ("conductivity", "temperature", "oxygen", "ph"), min_length=1, description=_MEASURES
    )

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.measures))


class ExoSettings(_OnModbus):
    """A YSI EXO sonde, through its signal output adapter."""

    type: Literal["exo"] = Field(description="A YSI EXO sonde.")
    adapter: Literal["dcp", "modbus"] = Field("dcp", description="Which signal output adapter it has.")
    measures: tuple[Annotated[str, Field(pattern=QUANTITY)], ...] = Field(
        ("conductivity", "temperature"), min_length=1, description=_MEASURES
    )

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.measures))

    @property
    def drop(self) -> tuple[str, object] | None:
        return super().drop if self.adapter == "modbus" else None


class Sdi12Settings(_Probe):
    """An SDI-12 probe, through a USB adapter."""

    type: Literal["sdi12"] = Field(description="An SDI-12 probe, through a USB adapter.")
    address: str = Field("0", pattern=r"^[0-9A-Za-z]$", description="The probe's address on the bus.")
    command: str = Field("M", pattern=r"^M[1-9]?$", description="Which of its measurements: M, or M1 to M9.")
    values: tuple[Annotated[str, Field(pattern=f"^$|{QUANTITY}")], ...] = Field(
        min_length=1, max_length=9, description='What each value is, in its order; "" skips one.'
    )
    scales: dict[str, float] = Field({}, description="Multiplies a quantity into its unit: `{ conductivity = 1000 }`.")
    interval_s: float = Field(2.0, ge=0.02, le=60, description="Time between readings.")

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(filter(None, self.values))

    @property
    def drop(self) -> tuple[str, object] | None:
        return "SDI-12", self.address

    @model_validator(mode="after")
    def _named_once(self) -> Self:
        if not self.measured or len(set(self.measured)) < len(self.measured) or set(self.scales) - set(self.measured):
            raise ValueError("values must name at least one quantity, each once, and all that scales names")
        return self


class ModbusSettings(_OnModbus):
    """A Modbus RTU probe."""

    type: Literal["modbus"] = Field(description="A Modbus RTU probe.")
    timeout_s: float = Field(1.0, ge=0.05, le=30, description="How long it may take to answer, if over 3 s.")
    registers: tuple[RegisterSettings, ...] = Field(min_length=1, max_length=32, description="The main one first.")
    wake: str = Field(
        "",
        pattern=r"^( ?[0-9a-fA-F]{2}){0,64}$",
        description='A request that starts it measuring, in hex, less the unit and the CRC: "03 2500 0000".',
    )

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(register.quantity for register in self.registers)

    @model_validator(mode="after")
    def _one_register_each(self) -> Self:
        if len(set(self.measured)) < len(self.measured):
            raise ValueError("two registers have the same quantity; give each a name of its own")
        return self


class AsciiSettings(_Probe):
    """Any instrument that prints lines of text."""

    type: Literal["ascii"] = Field(description="Any instrument that prints lines of text.")
    pattern: str = Field(
        max_length=1000, description="A regular expression. Each `(?P<name>...)` is a quantity, the main one first."
    )
    scales: dict[str, float] = Field({}, description="Multiplies a quantity into its unit: `{ depth = 0.3048 }`.")
    request: str = Field(
        "", max_length=200, description="Sent every `interval_s`, with its line end, where it needs it."
    )

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(re.compile(self.pattern).groupindex)

    @field_validator("pattern")
    @classmethod
    def _names_quantities(cls, pattern: str) -> str:
        try:
            names = re.compile(pattern).groupindex
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"this is not a regular expression ({error})") from error
        if not names or not all(re.match(QUANTITY, name) for name in names):
            raise ValueError("name each value in lower case, as in 'T=(?P<temperature>[-0-9.]+)'")
        return pattern

    @model_validator(mode="after")
    def _scales_match(self) -> Self:
        if unknown := set(self.scales) - set(self.measured):
            raise ValueError(f"scales names '{min(unknown)}', but the pattern has {', '.join(self.measured)}")
        return self


class AutopilotSensorSettings(_Sensor):
    """A sounder that is wired to the autopilot."""

    type: Literal["autopilot"] = Field(description="A sounder that is wired to the autopilot.")
    interval_s: float = Field(0.2, ge=0.02, le=60, description="Time between the messages that are asked for.")
    message: Literal["DISTANCE_SENSOR", "WATER_DEPTH"] | None = Field(
        None, description="Default: the first of these that arrives."
    )
    id: int | None = Field(None, ge=0, le=255, description="Which rangefinder. Default: the first downward one heard.")

    @property
    def measured(self) -> tuple[str, ...]:
        return ("depth", "temperature")


SensorSettings = Annotated[
    PingSettings
    | EzoSettings
    | NmeaSettings
    | ModbusSettings
    | AsciiSettings
    | AutopilotSensorSettings
    | DeeperSettings
    | S500Settings
    | AquaTrollSettings
    | ExoSettings
    | Sdi12Settings
    | CelsiusSettings
    | Bar30Settings,
    Field(discriminator="type"),
]


def check_ports(sensors: Sequence[SensorSettings], link: str) -> None:
    """Raises ValueError unless each has a port of its own, or an address of its own on a bus."""
    wired = [sensor for sensor in sensors if sensor.type != "autopilot"]
    for port in dict.fromkeys(sensor.port for sensor in wired):
        sharing = [sensor for sensor in wired if sensor.port == port]
        drops = [sensor.drop for sensor in sharing]
        if port == link or (len(drops) > 1 and (None in drops or len({drop[0] for drop in drops if drop}) > 1)):
            raise ValueError(f"two devices have the port {port}; give each its own")
        if len(set(drops)) < len(drops):
            raise ValueError(f"two probes on {port} have the same address; give each its own")
        lines = {(each.baud, each.parity, each.stop_bits) for each in sharing if isinstance(each, _Wired)}
        if len(lines) > 1 and not is_i2c(port):
            raise ValueError(f"the probes on {port} share a wire; give them the same baud, parity and stop_bits")


class StaffReading(Section):
    """The water's level on a staff gauge, read by eye."""

    time: AwareDatetime = Field(description='With its zone, as "2026-05-06T09:30:00+02:00".')
    level_m: float = Field(ge=-1000, le=10_000, description="What the staff showed.")


class WaterLevelSettings(Section):
    """Refers depths to a fixed level instead of the surface of the moment."""

    source: Literal["none", "gauge", "staff", "rtk"] = Field("none", description="Where the water's level comes from.")
    datum_m: float | None = Field(
        None, description="The level that depths count from: on the gauge or staff (default 0), or as a GPS height."
    )
    readings: tuple[StaffReading, ...] = Field(
        (), max_length=500, description="Staff: the level changes evenly between them, and holds before and after."
    )
    file: ProfilePath | None = Field(None, description="Gauge: a table of times and levels.")
    column: str | None = Field(None, description="Gauge: the heading or number of the level's column, if in doubt.")
    unit: Literal["m", "cm", "mm", "ft"] | None = Field(None, description="Gauge: the unit, if the file does not say.")
    timezone: str | None = Field(
        None, description='Gauge: the zone of times that name none, as "UTC", "+02:00" or "Europe/Berlin".'
    )
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="Gauge: how to read a date such as 03/04/2026.")
    max_gap_min: float = Field(90.0, gt=0, description="Gauge: depths in a longer gap between rows are flagged.")
    accept_float: bool = Field(False, description="RTK: also trust heights of a float solution.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone not in (None, "UTC") and not re.fullmatch(r"[-+](0\d|1[0-4]):[0-5]\d", str(zone)):
            try:
                ZoneInfo(str(zone))
            except (KeyError, ValueError, OSError) as error:
                raise ValueError('this zone is unknown; write it as "UTC", "+02:00" or "Europe/Berlin"') from error
        return zone

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.source == "gauge") != (self.file is not None):
            raise ValueError('a gauge needs both source = "gauge" and its file')
        if (self.source == "staff") != bool(self.readings):
            raise ValueError('a staff needs both source = "staff" and its readings')
        if len({each.time for each in self.readings}) < len(self.readings):
            raise ValueError("two staff readings have the same time; keep one")
        if self.source == "rtk" and self.datum_m is None:
            raise ValueError("RTK needs datum_m: the height, as the GPS gives it, that depths count from")
        return self
