"""An NMEA 0183 sounder that reports each ping twice, as DPT with its draft and as DBT, and the temperature."""

from hardware.sensors.nmea import checksum
from sitl.sensors.base import Emulator, Measure

_DRAFT_M = 0.05


def sentence(body: str, damage: int = 0) -> bytes:
    return f"${body}*{checksum(body) ^ damage:02X}\r\n".encode()


class NmeaEmulator(Emulator):
    name = "nmea"
    interval_s = 0.2

    def _speak(self, now: float, measure: Measure) -> bytes:
        if not self._due(now):
            return b""
        if self.fault == "bad-fields":
            return sentence("SDDPT,,0.05,") + sentence("SDDBT,,f,,M,,F") + sentence("SDDPT,77.00,0.05,", damage=1)
        metres = max(0.0, self._take(measure) - _DRAFT_M)
        return (
            sentence(f"SDDPT,{metres:.2f},{_DRAFT_M:.2f},100")
            + sentence(f"SDDBT,{metres / 0.3048:.1f},f,{metres:.2f},M,{metres / 1.8288:.1f},F")
            + (sentence("YXMTW,17.5,C") if self.readings_sent % 5 == 1 else b"")
        )
