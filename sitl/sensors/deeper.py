"""A Deeper, which sends NMEA once a second after it has been asked to."""

from sitl.sensors.base import Emulator, Measure
from sitl.sensors.nmea import sentence


class DeeperEmulator(Emulator):
    name = "deeper"
    interval_s = 1.0

    def power_cycle(self) -> None:
        super().power_cycle()
        self._is_asked = False

    def _speak(self, now: float, measure: Measure) -> bytes:
        self._is_asked |= b"$DEEP230,1*38\r\n" in self._inbox
        if not (self._is_asked and self._due(now)):
            return b""
        if self.fault == "bad-fields":
            return sentence("SDDBT,,f,,M,,F")
        metres = max(0.0, self._take(measure))
        depth = f"SDDBT,{metres / 0.3048:.2f},f,{metres:.2f},M,{metres / 1.8288:.2f},F"
        return sentence("GNVTG,,T,,M,0.0,N,0.0,K,A") + sentence(depth) + sentence("YXMTW,17.5,C")
