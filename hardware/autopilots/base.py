"""What may be asked of any autopilot."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from hardware.exchange import Peer, Steps
from hardware.items import (
    CHANGE_SPEED,
    LAND,
    LOITER_FOREVER,
    NO_POSITION,
    TAKEOFF,
    WAYPOINT,
    Bank,
    Flight,
    MissionItem,
    Role,
    Slot,
    Waypoint,
)
from hardware.mav import Message, mav
from hardware.mission import FENCE, download, encode_command, send_command, set_current
from hardware.telemetry import MissionProgress

_GROUND_SPEED, _KEEP_THROTTLE = 1.0, -1.0


class Step(Enum):
    WRITING = auto()
    VERIFYING = auto()
    ENTERING = auto()


class Mission(NamedTuple):
    """A mission to put on board. The last waypoint is home."""

    waypoints: Sequence[Waypoint]
    flight: Flight
    tag: Any = None
    on_laid_out: Callable[[Bank], None] = lambda bank: None
    """Told of the bank before any of it is sent."""
    on_step: Callable[[Step], None] = lambda step: None


class Entry(Protocol):
    """Where a moving vehicle joins a new mission."""

    def ready(self) -> bool:
        """False for a moment that is bad for a switch, such as just short of a corner."""
        ...

    def waypoint(self) -> int:
        """The one to steer for now. Raises ExchangeError if there is no safe one."""
        ...


class Autopilot(ABC):
    name: str
    capacity: int
    """Items in its list; lowered when it says that there is no space."""
    mission_mode: int
    sends_integers_bytewise = False
    """An integer parameter's own bytes are in the float field, and not its value."""
    sets_its_clock_by_answers = False
    """To its TIMESYNC, whoever gives them: ours would upset another companion's."""
    longest_first_leg_m = math.inf
    holds_station = True
    """Where its mission ends or waits."""
    rejection = ""
    """Why it will not run the mission that it has taken."""
    _free_yaw: float
    _download_window: int

    def __init__(self, *, flies: bool) -> None:
        self.flies = flies
        self.banks: list[Bank] = []
        """Missions of ours known to be whole on board, the newest first."""
        self._count = 0

    @property
    @abstractmethod
    def room(self) -> int:
        """The most items of one mission that can always be swapped for another."""

    @abstractmethod
    def mode_name(self, mode: int) -> str: ...

    @abstractmethod
    def whole_mission(self, waypoints: Sequence[Waypoint], flight: Flight) -> list[MissionItem]:
        """The list as a ground station would upload it to a vehicle at rest. The last waypoint is home."""

    @abstractmethod
    def load(self, peer: Peer, mission: Mission, *, landed: bool = True) -> Steps[None]:
        """Put a mission on a vehicle that is not running one, verified and ready to start."""

    @abstractmethod
    def swap(self, peer: Peer, mission: Mission, progress: MissionProgress, entry: Entry) -> Steps[None]:
        """Replace the running mission. Wherever this is cut short, the vehicle is left with a whole one.

        With no `banks`, the running mission is taken to be someone else's that we were told to replace.
        """

    @abstractmethod
    def hold(self, peer: Peer, here: Mission, progress: MissionProgress) -> Steps[None]:
        """Stop a vehicle that runs a mission of ours, as quickly as can be, and with no change of mode."""

    def seal(self, peer: Peer, progress: MissionProgress) -> Steps[None] | None:
        """What it takes, if anything, so that a list restarted from its top goes nowhere."""
        return None

    @abstractmethod
    def still_ours(self, peer: Peer, progress: MissionProgress) -> Steps[bool]:
        """Whether the mission on board is the one that we put there, as cheaply as can be told."""

    @abstractmethod
    def launch(self, peer: Peer, *, arm: bool) -> Steps[None]:
        """Enter the mission mode, arming if asked to."""

    def is_launch_mode(self, mode: int | None) -> bool:
        """Whether `launch` passes through this mode."""
        return mode == self.mission_mode

    @abstractmethod
    def _dwell(self, item: MissionItem, seconds: float) -> MissionItem: ...

    def hear(self, message: Message) -> None:  # noqa: B027
        """Everything that it says."""

    def bank_at(self, seq: int) -> Bank | None:
        return next((bank for bank in self.banks if bank.at(seq)), None)

    def recognise(self, peer: Peer, progress: MissionProgress, candidates: Sequence[Bank]) -> Steps[bool]:
        """Read the whole list, and keep those candidates that are on board from the active item to their end."""
        return self.adopt((yield from self.read(peer)), progress, candidates)

    def read(self, peer: Peer) -> Steps[list[MissionItem]]:
        return [item for item in (yield from download(peer, window=self._download_window)) if item]

    def without_home(self, aboard: Sequence[MissionItem]) -> list[MissionItem]:
        """The items of a list that someone put there."""
        return list(aboard)

    def is_sealed(self, aboard: Sequence[MissionItem]) -> bool:
        """Whether a list bears the mark of `seal`, which no ground station writes."""
        return False

    def adopt(self, aboard: Sequence[MissionItem], progress: MissionProgress, candidates: Sequence[Bank]) -> bool:
        """As `recognise`, for a list that has been read."""
        self._count = len(aboard)

        def whole(bank: Bank) -> bool:
            seqs = range(progress.seq if bank.at(progress.seq) else bank.first, bank.end)
            return bank.end <= len(aboard) and all(
                bank.slots[seq - bank.first].item.matches(aboard[seq]) for seq in seqs
            )

        self.banks = [bank for bank in candidates if whole(bank)]
        return bool(self.banks)

    def fence(self, peer: Peer) -> Steps[list[MissionItem]]:
        return [item for item in (yield from download(peer, kind=FENCE)) if item]

    def set_speed(self, peer: Peer, speed_mps: float, progress: MissionProgress | None = None) -> Steps[None]:
        """With `progress`, it also applies to the leg that is being driven."""
        yield from send_command(peer, mav.MAV_CMD_DO_CHANGE_SPEED, _GROUND_SPEED, speed_mps, _KEEP_THROTTLE)

    def speed_order(self, peer: Peer, speed_mps: float) -> Message:
        """For sending with no wait for the answer."""
        return encode_command(peer.ids, mav.MAV_CMD_DO_CHANGE_SPEED, (_GROUND_SPEED, speed_mps, _KEEP_THROTTLE))

    def end_dwell(self, peer: Peer, progress: MissionProgress) -> Steps[None]:
        bank = self.bank_at(progress.seq)
        slot = bank.at(progress.seq) if bank else None
        if slot is None or slot.role is not Role.DWELL:
            return  # it has ended already, and one item further on would skip the climb
        onward = progress.seq + 1
        yield from set_current(peer, lambda: max(onward, progress.seq), lambda _, reported: reported >= onward)

    def steer_afresh(self, peer: Peer, progress: MissionProgress, *, skip: bool) -> Steps[None]:
        """Begins a leg from where the vehicle is, to the active item or the next."""
        seq = progress.seq + skip
        yield from set_current(peer, lambda: max(seq, progress.seq), lambda _, reported: reported >= seq)

    def items_for(self, waypoint: Waypoint, flight: Flight) -> int:
        return 3 if self.flies and waypoint.dip and flight.dip_altitude_m is not None else 1

    def _slots(self, waypoints: Sequence[Waypoint], flight: Flight) -> list[Slot]:
        slots = []
        for index, waypoint in enumerate(waypoints):
            item = self._item(WAYPOINT, waypoint, flight)
            if self.items_for(waypoint, flight) > 1:
                dip = self._dwell(item._replace(alt_m=flight.dip_altitude_m or 0.0), math.ceil(waypoint.dwell_s))
                slots += [Slot(item, index, Role.TRAVEL), Slot(dip, index, Role.DWELL), Slot(item, index, Role.CLIMB)]
            elif waypoint.dwell_s > 0:
                slots.append(Slot(self._dwell(item, math.ceil(waypoint.dwell_s)), index, Role.DWELL))
            else:
                slots.append(Slot(item, index, Role.TRAVEL))
        # A boat whose mission simply ends drifts, and the autopilot's own RTL goes straight over land.
        end = self._item(LAND if self.flies else LOITER_FOREVER, waypoints[-1]._replace(alt_m=0.0), flight)
        return [*slots, Slot(end, len(waypoints) - 1, Role.END)]

    def _preparations(self, mission: Mission, *, take_off: bool) -> list[Slot]:
        params = _GROUND_SPEED, mission.flight.speed_mps, _KEEP_THROTTLE, 0.0
        items = [MissionItem(CHANGE_SPEED, params=params, frame=NO_POSITION)]
        if take_off and self.flies:
            point = self._take_off_point(mission)
            point = point._replace(alt_m=mission.flight.take_off_m or point.alt_m)
            items.insert(0, self._item(TAKEOFF, point, mission.flight))
        return [Slot(item, 0, Role.PREPARE) for item in items]

    def _take_off_point(self, mission: Mission) -> Waypoint:
        return mission.waypoints[-1]._replace(alt_m=mission.waypoints[0].alt_m)

    def _item(self, command: int, waypoint: Waypoint, flight: Flight) -> MissionItem:
        height_m = (flight.altitude_m if waypoint.alt_m is None else waypoint.alt_m) if self.flies else 0.0
        return MissionItem(command, waypoint.lat, waypoint.lon, height_m, (0.0, 0.0, 0.0, self._free_yaw))
