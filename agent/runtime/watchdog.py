"""systemd's notification protocol: a datagram to the socket that it names."""

import math
import os
import socket
from contextlib import suppress


class Watchdog:
    def __init__(self) -> None:
        # Taken out of the environment, so that no child can feed the watchdog for us.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self.supervised = bool(address)
        self._address = address.replace("@", "\0", 1) if address.startswith("@") else address
        self._every_s = int(os.environ.get("WATCHDOG_USEC", "3000000")) / 3e6
        self._fed_s = -math.inf

    def notify(self, message: str) -> None:
        if self.supervised:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def feed(self, wall_s: float, words: str) -> None:
        """Call it from the loop itself, so that a loop that hangs is restarted."""
        if wall_s - self._fed_s >= self._every_s:
            self._fed_s = wall_s
            self.notify(f"WATCHDOG=1\nSTATUS={' '.join(words.split())}")
