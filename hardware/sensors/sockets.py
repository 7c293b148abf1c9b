"""A sensor on the network."""

import errno
import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

SCHEMES = ("udp://", "udpin://", "tcp://")
NMEA_PORT = 10110


def place_of(address: str) -> tuple[str, int]:
    """Looking up a name can block."""
    url = urlsplit(address)
    return socket.gethostbyname(url.hostname or ""), url.port or 0


def open_socket(address: str, place: tuple[str, int]) -> socket.socket:
    """Never blocks: a TCP connection that fails shows at a later read."""
    link = socket.socket(socket.AF_INET, socket.SOCK_STREAM if address.startswith("tcp:") else socket.SOCK_DGRAM)
    try:
        link.setblocking(False)
        if address.startswith("udpin:"):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a chart plotter may listen there too
            link.bind(place)
            return link
        if address.startswith("udp:") and place[1] == NMEA_PORT:
            with suppress(OSError):  # some devices answer to this port, and not to the one that asked
                link.bind(("", NMEA_PORT))
        if (problem := link.connect_ex(place)) not in (0, errno.EINPROGRESS):
            raise OSError(problem, os.strerror(problem))
    except OSError:
        link.close()
        raise
    return link
