"""The link over real ports on this computer, and its signing against pymavlink's own connection."""

import hashlib
import select
import socket
import time
from contextlib import ExitStack, closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.link import Link, make_codec, pack, unpack
from hardware.mav import mav
from hardware.ports import Address
from sitl.sensors import Terminal

KEY = hashlib.sha256(b"a passphrase").digest()


def beat(mode=0):
    return mav.MAVLink_heartbeat_message(11, 3, 0, mode, 4, 3)


def wire_bytes(mode):
    return pack(make_codec(1, 1), beat(mode))


def heard(link, wall_s):
    """The modes of the next heartbeats to arrive."""
    assert select.select([link], [], [], 30)[0]
    return [message.custom_mode for message in link.receive(wall_s)]


def say(link, mode):
    link.send(beat(mode))
    link.flush()


def modes(data):
    return [message.custom_mode for message in unpack(make_codec(0, 0), data)]


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def open_link(stack, address, key=None):
    link = stack.enter_context(closing(Link(address, key)))
    link.receive(0)
    return link


def udp_socket(stack):
    end = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    end.bind(("127.0.0.1", 0))
    end.settimeout(30)
    return end


def port_of(link):
    with socket.fromfd(link.fileno(), socket.AF_INET, socket.SOCK_DGRAM) as twin:
        return twin.getsockname()


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("/dev/serial/by-path/pci-0:1.0-port0", ("serial", "/dev/serial/by-path/pci-0:1.0-port0", 57600)),
        ("udp:127.0.0.1:14550", ("udpin", "127.0.0.1", 14550)),
        ("udpout://[::1]:14550", ("udpout", "::1", 14550)),
        ("TCP:localhost:5760", ("tcp", "localhost", 5760)),
    ],
)
def test_addresses(text, address):
    assert Address.parse(text, 57600) == address


@pytest.mark.parametrize("text", ["", "COM3", "127.0.0.1:14550", "tcp:localhost", "tcp:localhost:70000", "udp::14550"])
def test_bad_addresses_are_shown_the_forms(text):
    with pytest.raises(ValueError, match="udpin:HOST:PORT"):
        Address.parse(text)


def test_a_serial_port_that_is_absent_at_first_and_replugged_later(stack, tmp_path):
    link = open_link(stack, Address.parse(str(tmp_path / "tty")))
    assert link.fileno() is None and "tty" in link.problem
    say(link, 1)
    terminal = stack.enter_context(closing(Terminal(tmp_path / "tty")))
    for wall_s in (2, 4):
        link.receive(wall_s)
        terminal.write(wire_bytes(wall_s))
        assert heard(link, wall_s) == [wall_s] and not link.problem
        say(link, wall_s)
        deadline_s = time.monotonic() + 30
        while not (data := terminal.read()) and time.monotonic() < deadline_s:
            time.sleep(0.001)
        assert modes(data) == [wall_s]
        terminal.replug()
        assert link.receive(wall_s + 0.5) == [] and link.fileno() is None


def test_tcp_waits_for_its_server_and_reconnects_after_a_hang_up_and_after_silence(stack):
    server = stack.enter_context(socket.socket())
    server.bind(("127.0.0.1", 0))
    server.settimeout(30)
    link = open_link(stack, Address("tcp", *server.getsockname()))
    assert link.fileno() is None or heard(link, 0.5) == []
    assert "refused" in link.problem
    server.listen()
    for wall_s, hangs_up in ((10, True), (20, False), (30, True)):
        link.receive(wall_s)
        client = stack.enter_context(server.accept()[0])
        client.sendall(wire_bytes(wall_s))
        assert heard(link, wall_s) == [wall_s]
        say(link, 7)
        assert modes(client.recv(500)) == [7]
        if hangs_up:
            client.close()
            heard(link, wall_s)
        else:
            link.receive(wall_s + 7)
        assert link.fileno() is None


def test_a_message_cut_by_a_lost_connection_does_not_swallow_those_of_the_next(stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    link = open_link(stack, Address("tcp", *server.getsockname()))
    with server.accept()[0] as client:
        client.sendall(wire_bytes(1)[:5])
        assert heard(link, 0) == []
    heard(link, 0)
    link.receive(2)
    stack.enter_context(server.accept()[0]).sendall(wire_bytes(2) + wire_bytes(3) + wire_bytes(4))
    assert heard(link, 2)[-2:] == [3, 4]


def test_udpin_answers_whoever_spoke_last(stack):
    link = open_link(stack, Address("udpin", "127.0.0.1", 0))
    say(link, 1)
    for mode in (2, 3):
        router = udp_socket(stack)
        router.sendto(wire_bytes(mode), port_of(link))
        assert heard(link, 1) == [mode]
        say(link, mode)
        assert modes(router.recv(500)) == [mode]


def test_udpout_speaks_first_and_again_after_silence_in_packets_that_fit_any_network(stack):
    router = udp_socket(stack)
    link = open_link(stack, Address("udpout", *router.getsockname()))
    for wall_s in (0, 10):
        link.receive(wall_s)
        for mode in range(100):
            link.send(beat(mode))
        link.flush()
        (first, sender), second = router.recvfrom(9000), router.recv(9000)
        assert modes(first) + modes(second) == list(range(100)) and len(first) <= 1200
        router.sendto(wire_bytes(5), sender)
        assert heard(link, wall_s) == [5]
        link.receive(wall_s + 7)


@given(st.lists(st.binary(max_size=300) | st.sampled_from([b"\xfd", b"\xfe\xff", wire_bytes(1)[:12]]), max_size=6))
def test_any_noise_is_passed_over(chunks):
    codec = make_codec(0, 0)
    for chunk in chunks:
        unpack(codec, chunk)
    # A false start may claim up to 280 bytes.
    assert [message.custom_mode for message in unpack(codec, wire_bytes(9) * 40)][-10:] == [9] * 10


class Signer:
    """An autopilot made of pymavlink alone, whose clock is years ahead of ours."""

    def __init__(self, stack, key):
        self.socket, self.codec = udp_socket(stack), mav.MAVLink(None, 1, 1)
        signing = self.codec.signing
        signing.secret_key, signing.sign_outgoing, signing.timestamp = key, key is not None, 35 * 10**12
        self.link = open_link(stack, Address("udpin", "127.0.0.1", 0), KEY)

    def tell(self, data):
        self.socket.sendto(data, port_of(self.link))
        return heard(self.link, 1)


def test_signing_catches_up_with_the_autopilots_clock_and_follows_the_standard(stack):
    autopilot = Signer(stack, KEY)
    assert autopilot.tell(beat(1).pack(autopilot.codec)) == [1]
    say(autopilot.link, 2)
    data = autopilot.socket.recv(500)
    assert autopilot.codec.parse_char(data).get_signed() and not autopilot.link.rejects_signatures
    assert data[-6:] == hashlib.sha256(KEY + data[:-6]).digest()[:6]


@pytest.mark.parametrize("key", [None, bytes(32)], ids=["unsigned", "another key"])
def test_messages_without_our_key_are_dropped_and_that_is_told(stack, key):
    autopilot = Signer(stack, key)
    assert autopilot.tell(beat().pack(autopilot.codec)) == [] and autopilot.link.rejects_signatures


def test_a_repeated_message_is_dropped_and_a_damaged_signature_costs_only_its_own(stack):
    autopilot = Signer(stack, KEY)
    first, damaged, last = (bytearray(beat(mode).pack(autopilot.codec)) for mode in (1, 2, 3))
    damaged[-7] ^= 0x80  # the top bit of its timestamp, which the checksum does not cover
    assert autopilot.tell(first + first + damaged + last) == [1, 3]


def test_udpin_keeps_to_its_own_vehicle_when_another_speaks_there(stack):
    link, ours, other = open_link(stack, Address("udpin", "127.0.0.1", 0)), udp_socket(stack), udp_socket(stack)
    link.answer((1, 1))
    for sender, system in ((ours, 1), (other, 2)):
        sender.sendto(pack(make_codec(system, 1), beat(system)), port_of(link))
        assert heard(link, 1) == [system]
    say(link, 7)
    assert modes(ours.recv(500)) == [7]
