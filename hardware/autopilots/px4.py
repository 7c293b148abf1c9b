"""PX4 multirotors, rovers and boats. It takes a new mission whole or not at all, so a swap is one upload.

It judges a mission only after it has acknowledged it, when the old one is gone, and never judges the same one twice.
"""

import math
from collections.abc import Callable, Sequence

from hardware.autopilots.base import Autopilot, Entry, Mission, Step
from hardware.exchange import ExchangeError, Failure, Peer, Steps, Wait
from hardware.items import CHANGE_SPEED, LOITER_FOREVER, LOITER_TIME, Bank, Flight, MissionItem, Role, Slot, Waypoint
from hardware.mav import Message, mav
from hardware.mission import send_command, set_current, upload
from hardware.px4_events import rejection_in
from hardware.telemetry import MissionProgress

_AUTO, _MISSION = 4, 4
_MAIN_MODES = {1: "MANUAL", 2: "ALTITUDE", 3: "POSITION", 5: "ACRO", 6: "OFFBOARD", 7: "STABILIZED"}
_AUTO_MODES = {2: "TAKEOFF", 3: "HOLD", _MISSION: "MISSION", 5: "RETURN", 6: "LAND"}
_WAIT_FOR_ENTRY_S = 0.2
_JUDGES_WITHIN_S = 0.3
_DENIALS = 2  # reports of no mission, after which it is no longer the old one that is meant


class Px4(Autopilot):
    name = "PX4"
    sends_integers_bytewise = True
    sets_its_clock_by_answers = True
    capacity = 500
    longest_first_leg_m = 400.0  # MIS_DIST_1WP is 900 m unless it is changed
    mission_mode = _AUTO << 16 | _MISSION << 24
    _free_yaw = math.nan  # 0 would mean "face north"
    _download_window = 1

    def __init__(self, *, flies: bool) -> None:
        super().__init__(flies=flies)
        self._unproven: list[Bank] = []
        self._proven: tuple[int, bytes] | None = None
        self.holds_station = flies
        self._serial = self._denials = 0
        self._speed_mps: float | None = None

    def hear(self, message: Message) -> None:
        self.rejection = self.rejection or rejection_in(message)
        if message.get_type() == "MISSION_CURRENT":
            is_denied = message.mission_state == mav.MISSION_STATE_NO_MISSION and 0 < message.total < 65535
            self._denials = self._denials + 1 if is_denied else 0
            if self._denials > _DENIALS:
                self.rejection = self.rejection or "see the ground station for its reason"

    def set_speed(self, peer: Peer, speed_mps: float, progress: MissionProgress | None = None) -> Steps[None]:
        yield from super().set_speed(peer, speed_mps)
        # A rover takes up a speed only with its next setpoint, and a mission that differs gives it one.
        if (
            progress
            and not self.flies
            and speed_mps != self._speed_mps
            and (yield from self.still_ours(peer, progress))
        ):
            self._serial += 1
            self._proven = None
            yield from upload(peer, self._marked(self.banks[0].items))
        self._speed_mps = speed_mps

    def _marked(self, items: Sequence[MissionItem]) -> list[MissionItem]:
        """In a parameter that nothing uses, so that the same mission counts as a new one."""
        return [
            item._replace(params=(*item.params[:3], self._serial)) if item.command == CHANGE_SPEED else item
            for item in items
        ]

    def _upload(self, peer: Peer, bank: Bank, is_current: Callable[[int], bool]) -> Steps[None]:
        self._serial += bool(self.rejection)
        self.rejection, self._denials = "", 0
        yield from upload(peer, self._marked(bank.items), is_current=is_current)

    @property
    def room(self) -> int:
        return self.capacity - 2

    def mode_name(self, mode: int) -> str:
        main, sub = mode >> 16 & 0xFF, mode >> 24
        return (_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or f"mode {main}.{sub}"

    def whole_mission(self, waypoints: Sequence[Waypoint], flight: Flight) -> list[MissionItem]:
        return self._bank(Mission(waypoints, flight), take_off=True).items

    def load(self, peer: Peer, mission: Mission, *, landed: bool = True) -> Steps[None]:
        bank = self._bank(mission, take_off=landed)
        self.banks = []
        mission.on_step(Step.WRITING)
        yield from self._upload(peer, bank, lambda seq: seq == 0)
        mission.on_step(Step.ENTERING)
        # The flag is ignored if the items are those that it had already.
        yield from set_current(peer, lambda: 0, lambda _, reported: reported <= bank.seq_of(0))
        mission.on_step(Step.VERIFYING)
        yield from self._prove(peer, bank, MissionProgress())
        yield Wait([], _JUDGES_WITHIN_S)
        self._raise_rejection()
        self._speed_mps = mission.flight.speed_mps

    def hold(self, peer: Peer, here: Mission, progress: MissionProgress) -> Steps[None]:
        bank = Bank(0, [Slot(self._item(LOITER_FOREVER, here.waypoints[0], here.flight), 0, Role.HOLD)])
        here.on_laid_out(bank)
        self._unproven = [bank]
        yield from self._upload(peer, bank, lambda _: True)
        self._unproven, self.banks, progress.seq = [], [bank], 0
        yield from self._prove(peer, bank, progress)

    def swap(self, peer: Peer, mission: Mission, progress: MissionProgress, entry: Entry) -> Steps[None]:
        if self.banks and not (yield from self.still_ours(peer, progress)):
            raise ExchangeError(Failure.FOREIGN, "mission swap")
        while not entry.ready():
            yield Wait([], _WAIT_FOR_ENTRY_S)
        bank = self._bank(mission, take_off=False)
        due: dict[int, int] = {}

        def is_current(seq: int) -> bool:
            # Asked once for each item: by the time the last is repeated, the swap may have happened.
            if seq not in due:
                due[seq] = bank.seq_of(entry.waypoint())
            return due[seq] == seq

        self._unproven, signature = [bank], progress.signature
        mission.on_step(Step.WRITING)
        yield from self._upload(peer, bank, is_current)
        mission.on_step(Step.ENTERING)
        earlier, self.banks = self.banks, [bank]
        self._unproven = earlier
        wanted = due[bank.end - 1]
        if progress.signature == signature:
            # Its next report may be a second away, and the old index means another place in the new list.
            progress.seq = wanted
        if due[wanted] != wanted or any(old.items == bank.items for old in earlier):
            yield from set_current(peer, lambda: wanted, lambda chosen, reported: 0 <= reported - chosen <= 1)
        mission.on_step(Step.VERIFYING)
        yield from self._prove(peer, bank, progress)

    def still_ours(self, peer: Peer, progress: MissionProgress) -> Steps[bool]:
        signature = progress.signature
        if self.banks and not self._unproven and signature and signature[1] and signature == self._proven:
            return True
        # It serves a download only in order, so without a checksum there is no cheaper look than the whole.
        ours = yield from self.recognise(peer, progress, self._unproven + self.banks)
        self._unproven, self._proven = [], progress.signature
        return ours

    def adopt(self, aboard: Sequence[MissionItem], progress: MissionProgress, candidates: Sequence[Bank]) -> bool:
        super().adopt(aboard, MissionProgress(), candidates)
        self.banks = [bank for bank in self.banks if bank.end == self._count][:1]
        return bool(self.banks)

    def launch(self, peer: Peer, *, arm: bool) -> Steps[None]:
        # Not MISSION_START, which would arm it unasked.
        yield from send_command(peer, mav.MAV_CMD_DO_SET_MODE, 1, _AUTO, _MISSION)
        if arm:
            yield from send_command(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def _prove(self, peer: Peer, bank: Bank, progress: MissionProgress) -> Steps[None]:
        self._unproven.insert(0, bank)
        yield from self.still_ours(peer, progress)
        if self.banks != [bank]:
            raise ExchangeError(Failure.MISMATCH, "mission upload")
        self._raise_rejection()

    def _raise_rejection(self) -> None:
        if self.rejection:
            raise ExchangeError(Failure.REJECTED, "mission")

    def _bank(self, mission: Mission, *, take_off: bool) -> Bank:
        slots = self._preparations(mission, take_off=take_off) + self._slots(mission.waypoints, mission.flight)
        bank = Bank(0, slots, mission.tag)
        mission.on_laid_out(bank)
        return bank

    def _dwell(self, item: MissionItem, seconds: float) -> MissionItem:
        # Only multirotors heed a waypoint's own hold time.
        return item._replace(command=item.command if self.flies else LOITER_TIME, params=(seconds, *item.params[1:]))
