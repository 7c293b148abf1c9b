"""The person on the bank with a ground station: reads the daemon's texts, arms, and sometimes interferes."""

from collections import deque
from typing import Any

from hardware.autopilots import Autopilot, autopilot_of
from hardware.exchange import Exchange, Peer, Steps
from hardware.link import make_codec, pack
from hardware.mav import COMPANION, Message, mav
from hardware.mission import send_command
from sitl.harness.world import OPERATOR, World

_IDS = 255, 190
# On a boat, and on a multirotor. That holds with BRAKE: in LOITER it would follow the idle throttle into the water.
_ARDUPILOT_MODES = {"loiter": (5, 17), "rtl": (11, 6), "mission": (10, 3)}
_PX4_MODES = {"loiter": 3, "rtl": 5, "mission": 4}


class Operator:
    def __init__(self, world: World, *, arms: bool) -> None:
        self.arms = arms
        self.peer = Peer(own_ids=_IDS)
        self.autopilot: Autopilot | None = None
        self.armed = False
        self.mode = -1
        self.battery_percent: int | None = None
        self.texts: list[tuple[float, str]] = []
        """The daemon's, as they reached the ground station."""
        self._world, self._codec = world, make_codec(*_IDS)
        self._exchange: Exchange[Any] | None = None
        self._queue: deque[Steps[Any]] = deque()
        self._beat_s = -1e9

    @property
    def idle(self) -> bool:
        return not self._queue and (self._exchange is None or self._exchange.done)

    @property
    def on_mission(self) -> bool:
        return self.armed and self.autopilot is not None and self.mode == self.autopilot.mission_mode

    def heard_s(self, words: str, since_s: float = 0.0) -> float | None:
        return next((time_s for time_s, text in self.texts if time_s >= since_s and words in text), None)

    def do(self, steps: Steps[Any]) -> None:
        self._queue.append(steps)

    def select(self, mode: str) -> None:
        assert self.autopilot is not None
        is_px4 = self.autopilot.name == "PX4"
        numbers = (4, _PX4_MODES[mode]) if is_px4 else (_ARDUPILOT_MODES[mode][self.autopilot.flies],)
        self.do(send_command(self.peer, mav.MAV_CMD_DO_SET_MODE, 1, *numbers))

    def step(self) -> None:
        now = self._world.now
        for message in self._world.receive(OPERATOR):
            self._hear(message)
            if self._exchange:
                self._exchange.hear(message, now)
        if self._exchange and not self._exchange.done:
            self._exchange.tick(now)
        elif self._queue:
            self._exchange = Exchange(self._queue.popleft(), self._send, now)
        if now - self._beat_s >= 1:
            self._beat_s = now
            self._send(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3))

    def _send(self, message: Message) -> None:
        pack(self._codec, message)
        self._world.send(OPERATOR, message)

    def _hear(self, message: Message) -> None:
        match message.get_type():
            case "HEARTBEAT" if message.autopilot != mav.MAV_AUTOPILOT_INVALID:
                self.autopilot = self.autopilot or autopilot_of(message)
                self.peer.system, self.peer.component = message.get_srcSystem(), message.get_srcComponent()
                self.mode, self.armed = message.custom_mode, bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            case "BATTERY_STATUS":
                self.battery_percent = message.battery_remaining
            case "STATUSTEXT" if message.get_srcComponent() == COMPANION:
                if message.chunk_seq and self.texts:
                    self.texts[-1] = self.texts[-1][0], self.texts[-1][1] + message.text
                else:
                    self.texts.append((self._world.now, message.text))
                if "Mission ready" in message.text and self.arms and self.autopilot and self.idle:
                    self.do(self.autopilot.launch(self.peer, arm=not self.armed))
