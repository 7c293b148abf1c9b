"""The decoder and the port for each type of sensor in a profile."""

from agent.profile.sensors import SensorSettings
from hardware.sensors import Decoder
from hardware.sensors.ascii import AsciiDecoder
from hardware.sensors.ezo import EzoDecoder, EzoI2cDecoder
from hardware.sensors.i2c import I2cPort
from hardware.sensors.i2c_chips import Bar30Decoder, CelsiusDecoder
from hardware.sensors.nmea import DEEPER_START, NmeaDecoder
from hardware.sensors.ping import PingDecoder
from hardware.sensors.port import Port
from hardware.sensors.s500 import S500Decoder
from hardware.sensors.sdi12 import Sdi12Decoder
from hardware.sensors.trace import BedFinder

_FRESH_KG_M3, _KG_M3_A_PSU = 999.0, 0.77


def make_decoder(settings: SensorSettings) -> Decoder | None:
    match settings.type:
        case "ping":
            bed_finder = BedFinder(settings.draft_m) if settings.use_trace else None
            return PingDecoder(settings.interval_s, settings.device_sound_speed_mps, bed_finder)
        case "s500":
            return S500Decoder(settings.interval_s, settings.device_sound_speed_mps)
        case "nmea":
            return NmeaDecoder(settings.sentence, require_checksum=settings.require_checksum, talker=settings.talker)
        case "deeper":
            return NmeaDecoder(start=DEEPER_START)
        case "ezo":
            own = settings.circuit, settings.water_temperature_c, settings.water_salinity_psu, settings.cell_constant
            return EzoI2cDecoder(settings.interval_s, *own) if settings.drop else EzoDecoder(*own)
        case "celsius":
            return CelsiusDecoder(settings.interval_s)
        case "bar30":
            density = _FRESH_KG_M3 + _KG_M3_A_PSU * settings.water_salinity_psu
            return Bar30Decoder(settings.interval_s, settings.air_hpa, density)
        case "sdi12":
            return Sdi12Decoder(
                settings.address, settings.values, settings.scales, settings.command, settings.interval_s
            )
        case "ascii":
            return AsciiDecoder(settings.pattern, settings.scales, settings.request.encode(), settings.interval_s)
        case "autopilot":
            return None
    return _with_pymodbus(settings)


def _with_pymodbus(settings: SensorSettings) -> Decoder:
    """That is slow to load."""
    from hardware.sensors.aquatroll import AquaTrollDecoder
    from hardware.sensors.exo import ExoDecoder, ExoModbusDecoder
    from hardware.sensors.modbus import ModbusDecoder, Register

    match settings.type:
        case "aquatroll":
            return AquaTrollDecoder(settings.unit, settings.measured, settings.interval_s)
        case "exo" if settings.adapter == "dcp":
            return ExoDecoder(settings.measured, settings.interval_s)
        case "exo":
            return ExoModbusDecoder(settings.unit, settings.measured, settings.interval_s)
    assert settings.type == "modbus"
    registers = [Register(**register.model_dump()) for register in settings.registers]
    return ModbusDecoder(
        settings.unit, registers, settings.interval_s, bytes.fromhex(settings.wake), settings.timeout_s
    )


def port_of(settings: SensorSettings) -> Port:
    assert settings.type != "autopilot"
    match settings.drop:
        case "I2C", int(address):
            return I2cPort(settings.port, address)
    assert settings.type != "celsius" and settings.type != "bar30"
    return Port(settings.port, settings.baud, settings.parity, settings.stop_bits)
