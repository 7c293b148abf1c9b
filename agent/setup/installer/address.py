"""Where the installed service's page listens, and what to type to reach it."""

import socket
from dataclasses import dataclass
from ipaddress import ip_address

import psutil

from agent.errors import InputError
from agent.files.text import quoted


@dataclass(frozen=True)
class PageAddress:
    host: str = "127.0.0.1"
    port: int = 8642

    def __post_init__(self) -> None:
        if self.host != "localhost" and not _is_address(self.host):
            fix = "write 0.0.0.0 for every network, or one of this computer's addresses, in numbers"
            raise InputError(f"--host {quoted(self.host)}: {fix}")
        if not 1024 <= self.port <= 65535:  # lower ports need a privilege that the unit drops
            raise InputError(f"--port {self.port}: the service needs a port from 1024 to 65535")

    @property
    def is_loopback(self) -> bool:
        return self.host == "localhost" or ip_address(self.host).is_loopback

    def urls(self, *, on_this_computer: bool = True) -> list[str]:
        if self.is_loopback or not ip_address(self.host).is_unspecified:
            hosts = [f"[{self.host}]" if ":" in self.host else self.host]
        elif on_this_computer:
            hosts = [*_own_addresses(), f"{socket.gethostname().partition('.')[0]}.local"]
        else:
            hosts = ["ITS-ADDRESS"]
        return [f"http://{host}:{self.port}/" for host in hosts]


def _is_address(text: str) -> bool:
    try:
        ip_address(text)
    except ValueError:
        return False
    return "%" not in text  # an IPv6 zone may hold any text, and this goes into the unit


def _own_addresses() -> list[str]:
    found = [each.address for card in psutil.net_if_addrs().values() for each in card if each.family == socket.AF_INET]
    return [address for address in found if not ip_address(address).is_loopback]
