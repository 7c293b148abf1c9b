"""The link between the autopilot and the daemon, which can be made bad, and is watched."""

import random
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from hardware.link import make_codec, pack, unpack
from hardware.mav import Message, mav
from sitl.harness.wires import Wire
from sitl.harness.world import DAEMON, FIRST_SIGNATURE, World

_PATIENCE_WALL_S = 5.0
_CONVERSATION_S = 0.3
_OPENINGS = ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST")
_WRITES = (*_OPENINGS, "MISSION_ITEM_INT", "MISSION_SET_CURRENT")


class Socket:
    """Listens on loopback for one client; a new one replaces the old."""

    def __init__(self, port: int = 0) -> None:
        self._listener = socket.create_server(("127.0.0.1", port))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.client: socket.socket | None = None

    def accept(self) -> None:
        with suppress(BlockingIOError):
            client, _ = self._listener.accept()
            self.hang_up()
            self.client = client
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, wait_s: float = 0.0) -> bytes:
        if self.client is None or not select.select([self.client], [], [], wait_s)[0]:
            return b""
        with suppress(OSError):
            if data := self.client.recv(65536):
                return data
        self.hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if self.client and data:
            with suppress(OSError):
                self.client.send(data)

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


class Radio:
    def __init__(self, world: World, seed: int, key: bytes | None = None, wire: Socket | Wire | None = None) -> None:
        self.socket = wire or Socket()
        self.loss = self.delay_s = self.duplicates = 0.0
        self.cut = False
        self.missions_uploaded = self.items_sent = 0
        self.commands_s: list[float] = []
        """When the daemon sent anything that changes what the vehicle does."""
        self.talked_s = self.wrote_s = -1e9
        self._world, self._random = world, random.Random(seed)
        self._parser, self._pacer = make_codec(0, 0, key), make_codec(1, 1, key)
        self._pacer.signing.link_id = 9
        self._to_daemon: deque[tuple[float, Message]] = deque()
        self._to_world: deque[tuple[float, Message]] = deque()
        self._beat, self._atomic, self._opened, self._written = 0, False, False, False
        self._met = False

    @property
    def conversing(self) -> bool:
        return self._world.now - self.talked_s < _CONVERSATION_S

    def deliver(self, extra: list[Message]) -> bool:
        """Passes on what the autopilot has said, and says whether there was anything."""
        self.socket.accept()
        if self.cut:
            self.socket.hang_up()
        for message in extra:
            self._pack(message)
        for message in self._world.receive(DAEMON):
            self._note_reply(message)
            self._carry(message, self._to_daemon)
        # A sounder's messages are spared the loss, so that every reading sent can be looked for in the store.
        due = self._due(self._to_daemon) + extra
        self.socket.write(b"".join(bytes(message.get_msgbuf()) for message in due))
        return bool(due)

    def catch_up(self) -> None:
        """Lets the daemon read all that it was given, and passes on what it has said."""
        self._met = self._hear_daemon()
        for message in self._due(self._to_world):
            self._world.send(DAEMON, message)

    def _hear_daemon(self) -> bool:
        """Waits for its answer to a TIMESYNC, and says whether that came."""
        self._beat += 1
        self.socket.write(self._pack(mav.MAVLink_timesync_message(0, self._beat)))
        deadline_s, answered = time.monotonic() + (_PATIENCE_WALL_S if self._met else 0.02), False
        while self.socket.client and not answered and (wait_s := deadline_s - time.monotonic()) > 0:
            for message in unpack(self._parser, self.socket.read(wait_s)):
                if message.get_type() == "TIMESYNC" and message.tc1 and message.ts1 <= self._beat:
                    answered = message.ts1 == self._beat
                else:
                    self._note_order(message)
                    self._carry(message, self._to_world)
        return answered

    def _pack(self, message: Message) -> bytes:
        # A signature from the past is refused, and one from the future would put the autopilot's in the past.
        self._pacer.signing.timestamp = max(self._pacer.signing.timestamp, self._parser.signing.timestamp)
        return pack(self._pacer, message)

    @property
    def in_step(self) -> bool:
        return self._met

    def _carry(self, message: Message, queue: deque[tuple[float, Message]]) -> None:
        if not self.cut and not (self.loss and self._random.random() < self.loss):
            copies = 2 if self.duplicates and self._random.random() < self.duplicates else 1
            queue.extend([(self._world.now + self.delay_s, message)] * copies)

    def _due(self, queue: deque[tuple[float, Message]]) -> list[Message]:
        due = []
        while queue and queue[0][0] <= self._world.now + 1e-6:
            due.append(queue.popleft()[1])
        return due

    def _note_order(self, message: Message) -> None:
        kind, now = message.get_type(), self._world.now
        asks_for_stream = kind == "COMMAND_LONG" and message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL
        if kind in _WRITES or (kind == "COMMAND_LONG" and not asks_for_stream):
            self.commands_s.append(now)
        if kind in _WRITES:
            self.wrote_s = now
        if not self.delay_s and kind.startswith("MISSION") and (self._atomic or now - self.wrote_s < 3):
            self.talked_s = now
        self._opened |= kind in _OPENINGS
        self.items_sent += kind == "MISSION_ITEM_INT"
        if kind == "MISSION_SET_CURRENT" and self._written:
            self.missions_uploaded, self._written = self.missions_uploaded + 1, False

    def _note_reply(self, message: Message) -> None:
        """On PX4 an accepted upload is a new mission. On ArduPilot it takes several, and the switch to them."""
        kind = message.get_type()
        if kind == "HEARTBEAT" and message.autopilot == mav.MAV_AUTOPILOT_PX4:
            self._atomic = True
        elif kind == "MISSION_ACK" and message.type == mav.MAV_MISSION_ACCEPTED and self._opened:
            self.missions_uploaded += self._atomic
            self._opened, self._written = False, not self._atomic


class VirtualRadio(Radio):
    """It steps the daemon, where a `Radio` waits for it."""

    def __init__(self, world: World, seed: int, key: bytes | None, wire: Wire, step: Callable[[], None]) -> None:
        super().__init__(world, seed, key, wire)
        self._step = step
        self._pacer.signing.timestamp = FIRST_SIGNATURE  # a sounding may come before the daemon has signed anything

    def _hear_daemon(self) -> bool:
        self._step()
        for message in unpack(self._parser, self.socket.read()):
            self._note_order(message)
            self._carry(message, self._to_world)
        return self.socket.client is not None
