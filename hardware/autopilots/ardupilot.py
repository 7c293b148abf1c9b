"""ArduPilot Rover and Copter.

Its uploads are not atomic: each item is live as it arrives. So a running mission is never overwritten. The next one
is written into spare places of the list, read back, and entered with a single set-current.
"""

import math
from collections.abc import Sequence

from hardware.autopilots.base import Autopilot, Entry, Mission, Step
from hardware.exchange import ExchangeError, Failure, Peer, Steps, Wait
from hardware.history import METRES_A_DEGREE
from hardware.items import ABOVE_SEA, LOITER_FOREVER, WAYPOINT, Bank, Flight, MissionItem, Role, Slot, Waypoint
from hardware.mav import mav
from hardware.mission import append, download, send_command, set_current, upload
from hardware.telemetry import MissionProgress

_HOLD_HERE = MissionItem(LOITER_FOREVER)
_HOLD_BANK = Bank(1, [Slot(_HOLD_HERE, 0, Role.HOLD)])
_COPTER_GUIDED = 4
_WAIT_FOR_ENTRY_S = 0.2
_BURST = 8  # items: it restarts its leg, and says so, once for all that arrive in one turn of its loop


def _after_the_start(bank: Bank) -> Bank:
    return Bank(2, bank.slots[1:], bank.tag) if bank.first == 1 and len(bank.slots) > 1 else bank


class ArduPilot(Autopilot):
    name = "ArduPilot"
    capacity = 300  # the smallest boards; most hold 650
    _free_yaw = 0.0
    _download_window = 6

    def __init__(self, *, flies: bool) -> None:
        super().__init__(flies=flies)
        self.mission_mode = 3 if flies else 10
        self._appending = 0
        self._start_is_held = False

    @property
    def room(self) -> int:
        return (self.capacity - 2) // 3

    def mode_name(self, mode: int) -> str:
        vehicle = "COPTER_MODE" if self.flies else "ROVER_MODE"
        entry = mav.enums[vehicle].get(mode)
        return str(entry.name.removeprefix(f"{vehicle}_")) if entry else f"mode {mode}"

    def whole_mission(self, waypoints: Sequence[Waypoint], flight: Flight) -> list[MissionItem]:
        return [self._home(waypoints), *self._first_bank(Mission(waypoints, flight)).items]

    def load(self, peer: Peer, mission: Mission, *, landed: bool = True) -> Steps[None]:
        bank = self._first_bank(mission, landed)
        mission.on_laid_out(bank)
        mission.on_step(Step.WRITING)
        self.banks, self._start_is_held = [], False
        # Until the rest is proven, the first item holds station: starting a half-written list goes nowhere.
        yield Wait([mav.MAVLink_mission_set_current_message(*peer.ids, 1)], 0)
        if len((yield from download(peer, []))) > 1:  # the count alone would cut the old mission short of home
            yield from upload(peer, [_HOLD_HERE], at=1)
        yield from upload(peer, [self._home(mission.waypoints), _HOLD_HERE, *bank.items[1:]])
        mission.on_step(Step.VERIFYING)
        yield from self._verify(peer, 2, bank.items[1:])
        mission.on_step(Step.ENTERING)
        yield from upload(peer, bank.items[:1], at=1)
        yield from self._verify(peer, 1, bank.items[:1])
        yield from set_current(peer, lambda: 1, lambda _, reported: reported <= bank.seq_of(0))
        self.banks = [bank]

    def swap(self, peer: Peer, mission: Mission, progress: MissionProgress, entry: Entry) -> Steps[None]:
        if not self.banks:
            self._count, self._start_is_held = len((yield from download(peer, []))), False
        elif not (yield from self.still_ours(peer, progress)):
            raise ExchangeError(Failure.FOREIGN, "mission swap")
        slots, live = self._slots(mission.waypoints, mission.flight), self._live(progress)
        fits_behind = 2 + len(slots) < progress.seq
        bank = Bank(2 if fits_behind else max(live.end if live else self._count, 2), slots, mission.tag)
        if bank.end > self.capacity:
            raise ExchangeError(Failure.NO_SPACE, "mission swap")
        mission.on_laid_out(bank)
        mission.on_step(Step.WRITING)
        self.banks = [live] if live else []
        yield from self.seal(peer, progress) or ()
        yield from self._write(peer, bank)
        mission.on_step(Step.VERIFYING)
        yield from self._verify(peer, bank.first, bank.items)
        mission.on_step(Step.ENTERING)
        self.banks.insert(0, bank)
        while not entry.ready():
            yield Wait([], _WAIT_FOR_ENTRY_S)
        if progress.complete:
            yield from send_command(peer, mav.MAV_CMD_DO_SET_MISSION_CURRENT, bank.seq_of(entry.waypoint()), 1)
        yield from set_current(peer, lambda: bank.seq_of(entry.waypoint()), lambda _, seq: bank.at(seq) is not None)

    def hold(self, peer: Peer, here: Mission, progress: MissionProgress) -> Steps[None]:
        if not self._start_is_held:
            yield from self._hold_the_start(peer)
        if progress.complete:
            yield from send_command(peer, mav.MAV_CMD_DO_SET_MISSION_CURRENT, 1, 1)
        yield from set_current(peer, lambda: 1, lambda _, reported: reported == 1)

    def seal(self, peer: Peer, progress: MissionProgress) -> Steps[None] | None:
        # A mission restarted from its top must not set off for some waypoint of long ago, across the land.
        return None if self._start_is_held or progress.seq <= 1 else self._hold_the_start(peer)

    def bank_at(self, seq: int) -> Bank | None:
        return _HOLD_BANK if self._start_is_held and self.banks and seq <= 1 else super().bank_at(seq)

    def without_home(self, aboard: Sequence[MissionItem]) -> list[MissionItem]:
        return list(aboard[1:])

    def is_sealed(self, aboard: Sequence[MissionItem]) -> bool:
        return len(aboard) > 1 and _HOLD_HERE.matches(aboard[1])

    def adopt(self, aboard: Sequence[MissionItem], progress: MissionProgress, candidates: Sequence[Bank]) -> bool:
        self._start_is_held = self.is_sealed(aboard)
        if self._start_is_held:
            candidates = [*(_after_the_start(bank) for bank in candidates), _HOLD_BANK]
        super().adopt(aboard, progress, candidates)
        return self._live(progress) is not None

    def still_ours(self, peer: Peer, progress: MissionProgress) -> Steps[bool]:
        if (bank := self._live(progress)) is None:
            return False
        first = max(progress.seq, bank.first)
        seqs = sorted({*range(first, min(first + 2, bank.end)), bank.end - 1})
        aboard = yield from download(peer, seqs, window=self._download_window)
        # An append whose answer was lost may or may not have lengthened the list.
        if not bank.end <= len(aboard) <= self._count + self._appending:
            return False
        self._count, self._appending = len(aboard), 0
        if first == 1 and _HOLD_HERE.matches(aboard[1]):  # the answer to a seal may have been lost
            self._start_is_held = True
            return True
        return all(bank.slots[seq - bank.first].item.matches(aboard[seq]) for seq in seqs)

    def launch(self, peer: Peer, *, arm: bool) -> Steps[None]:
        if arm:
            if self.flies:  # Copter refuses to arm in AUTO
                yield from send_command(peer, mav.MAV_CMD_DO_SET_MODE, 1, _COPTER_GUIDED)
            yield from send_command(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        yield from send_command(peer, mav.MAV_CMD_MISSION_START)

    def is_launch_mode(self, mode: int | None) -> bool:
        return super().is_launch_mode(mode) or (self.flies and mode == _COPTER_GUIDED)

    def _slots(self, waypoints: Sequence[Waypoint], flight: Flight) -> list[Slot]:
        slots = super()._slots(waypoints, flight)
        if self.flies or not flight.run_in_m or len(waypoints) < 2 or waypoints[-1].dwell_s:
            return slots
        # Rover pivots before a leg of no length, and then holds station wherever the current has carried it.
        before, home = waypoints[-2:]
        north, east = before.lat - home.lat, math.remainder(before.lon - home.lon, 360)
        leg_m = METRES_A_DEGREE * math.hypot(north, east * math.cos(math.radians(home.lat)))
        share = flight.run_in_m / max(leg_m, 2 * flight.run_in_m)
        lat, lon = home.lat + share * north, math.remainder(home.lon + share * east, 360)
        slots[-2] = slots[-2]._replace(item=slots[-2].item._replace(lat=lat, lon=lon))
        return slots

    def _live(self, progress: MissionProgress) -> Bank | None:
        return self.bank_at(max(progress.seq, 1))

    def _hold_the_start(self, peer: Peer) -> Steps[None]:
        yield from upload(peer, [_HOLD_HERE], at=1)
        self._start_is_held = True

    def _write(self, peer: Peer, bank: Bank) -> Steps[None]:
        within = max(self._count - bank.first, 0)
        if within:
            yield from upload(peer, bank.items[:within], at=bank.first, burst=_BURST)
        self._appending = len(bank.items[within:])
        yield from append(peer, bank.items[within:], bank.first + within, _BURST)
        self._count, self._appending = self._count + self._appending, 0

    def _verify(self, peer: Peer, first: int, items: Sequence[MissionItem]) -> Steps[None]:
        aboard = yield from download(peer, range(first, first + len(items)), window=self._download_window)
        self._count = len(aboard)
        if len(aboard) < first + len(items) or not all(map(MissionItem.matches, items, aboard[first:])):
            raise ExchangeError(Failure.MISMATCH, "mission upload")

    def _first_bank(self, mission: Mission, landed: bool = True) -> Bank:
        slots = self._preparations(mission, take_off=landed) + self._slots(mission.waypoints, mission.flight)
        return Bank(1, slots, mission.tag)

    def _home(self, waypoints: Sequence[Waypoint]) -> MissionItem:
        """Place 0, which the autopilot fills with its own home whatever it is sent."""
        return MissionItem(WAYPOINT, waypoints[-1].lat, waypoints[-1].lon, frame=ABOVE_SEA)

    def _dwell(self, item: MissionItem, seconds: float) -> MissionItem:
        return item._replace(params=(seconds, *item.params[1:]))
