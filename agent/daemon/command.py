"""Feeds `Authority` with what the pilot and the autopilot do, and carries out a launch while its order stands."""

import math
from collections.abc import Callable

from agent.arrays import Array
from agent.daemon.control.authority import ORDER_LASTS_S, Authority, Effect, Event, LaunchOrder, State
from agent.daemon.control.monitors.pilot import Act, PilotMonitor
from agent.daemon.logbook import Logbook
from agent.daemon.uplink import Uplink
from agent.geo import Frame
from agent.profile import Profile
from agent.runtime.environment import Environment
from hardware.autopilots import Autopilot
from hardware.craft import Craft
from hardware.items import Role

_REWOUND_WITHIN_S = 10.0  # ArduCopter rewinds its mission on landing, and may say so before it says "disarmed"
_HAND_BACK_LASTS_S = 600.0  # where it can only upload, and the pilot starts the mission


class Command:
    def __init__(
        self,
        profile: Profile,
        craft: Craft,
        autopilot: Autopilot,
        logbook: Logbook,
        environment: Environment,
        kept: Authority,
        replan: Callable[[], None],
    ) -> None:
        self.authority = kept if kept.has_yielded else Authority()
        self.uplink = Uplink(profile, craft, autopilot, logbook, environment, self._audited)
        self._may_auto_start = profile.control.auto_start
        self._control, self._craft, self._autopilot = profile.control, craft, autopilot
        self._logbook, self._replan = logbook, replan
        self._pilot = PilotMonitor(autopilot, craft.telemetry)
        self._at_end_s = -math.inf
        self._heartbeats: float | None = None
        """How many had been heard when the mission was ready for the order in force. Endless once it is carried out."""
        if craft.on_mission:
            self.apply(Event.UNKNOWN_MISSION_STARTED)

    @property
    def is_steering(self) -> bool:
        """Our mission runs, and has been checked since it started."""
        return self._craft.on_mission and self.authority.state is State.OURS and self.uplink.is_checked

    def apply(self, event: Event, why: str = "", order: LaunchOrder | None = None) -> None:
        before = self.authority
        self.authority, effects = before.after(event, why, order)
        if self.authority.has_yielded and self.authority != before:
            self._logbook.note("yielded", f"{self.authority.why}; only recording", "warning")
        elif before.why and not self.authority.why:
            self._logbook.note("handed_back", "In command again")
        for effect in effects:
            match effect:
                case Effect.FALL_SILENT:
                    self.uplink.drop()
                case Effect.CHECK_LIST:
                    self.uplink.check_soon()
                case Effect.FORGET_LIST:
                    self.uplink.forget_list(was_replaced=True)
                case Effect.REPLAN:
                    self._replan()

    def watch(self, *, is_out: bool) -> None:
        """Must run before anything more is sent, so that not one message follows a takeover."""
        craft, telemetry, slot = self._craft, self._craft.telemetry, self.uplink.slot
        if telemetry.mission.complete or (slot and slot.role is Role.END):
            self._at_end_s = craft.now
        for act in self._pilot.acts(craft.now):
            # Before there is a mission, an autopilot may change its own mode as it finds its position.
            self._may_auto_start &= act is Act.CHANGED_MODE and not (self.uplink.loaded or telemetry.armed)
            self._hear(act, is_out=is_out)
        if self.authority.order and craft.now > self.authority.order.until_s:
            if self._control.set_mode or self.authority.state is State.RESUMING:
                self._logbook.note("order_expired", "The order has expired; give it again", "warning")
            self.apply(Event.ORDER_EXPIRED)
        standing = telemetry.failsafes.standing
        alarm = self.authority.why if self.authority.state is State.FAILSAFE else standing and f"Failsafe: {standing}"
        self._logbook.alarm("failsafe", alarm)

    def note_restart(self) -> None:
        self._logbook.note("reboot", "The autopilot has restarted")
        self._pilot.forget()
        self.uplink.drop()
        self.uplink.forget_list(was_replaced=False)
        self.apply(Event.ORDER_EXPIRED)
        self.apply(Event.FRESH_START)

    def order_launch(self) -> None:
        """Takes command, and starts the mission as far as the profile allows."""
        craft = self._craft
        if craft.on_mission:
            self.apply(Event.HANDED_BACK)
        else:
            self._heartbeats = None
            lasts_s = ORDER_LASTS_S if self._control.set_mode else _HAND_BACK_LASTS_S
            order = LaunchOrder(craft.now + lasts_s, self._control.arm and not craft.telemetry.armed)
            self.apply(Event.LAUNCH_ORDERED, order=order)

    def auto_start(self) -> None:
        """Once at most, and never after an act of the pilot's."""
        if self._may_auto_start:
            self._may_auto_start = False
            self.order_launch()

    def check_list(self, frame: Frame, position: Array) -> None:
        if self.authority.state is State.UNCLAIMED:
            self.uplink.recognise(frame, position)
        elif self.authority.may_upload:
            self.uplink.audit_if_due()

    def launch_if_ordered(self) -> None:
        order, telemetry = self.authority.order, self._craft.telemetry
        if order is None or not self.uplink.loaded:
            return
        if not self._control.set_mode:
            self.apply(Event.LAUNCH_LEFT_TO_PILOT)
        elif self._heartbeats is None:
            self._heartbeats = telemetry.heartbeats
        elif telemetry.heartbeats > self._heartbeats:  # which would have shown any second thought of the pilot's
            self.uplink.launch(lambda: self._launched(order), arm=order.arm and not telemetry.armed)

    def _launched(self, order: LaunchOrder) -> None:
        self._heartbeats = math.inf
        self._logbook.alarm("upload", None)
        if not (order.arm or self._craft.telemetry.armed):
            self.apply(Event.LAUNCH_LEFT_TO_PILOT)

    def _hear(self, act: Act, *, is_out: bool) -> None:
        telemetry = self._craft.telemetry
        in_mode = f"The pilot has the vehicle, in {self._autopilot.mode_name(telemetry.mode or 0)}"
        match act:
            case Act.STARTED_MISSION:
                self.apply(Event.OUR_MISSION_STARTED if self.uplink.knows_the_list else Event.UNKNOWN_MISSION_STARTED)
            case Act.LEFT_MISSION if telemetry.armed:
                self.apply(Event.TAKEN_OVER, in_mode)
            case Act.LEFT_MISSION if self._craft.now - self._at_end_s > _REWOUND_WITHIN_S:
                self.apply(Event.TAKEN_OVER, "The vehicle was disarmed")
            case Act.LEFT_MISSION:
                self.apply(Event.LANDED)
            case Act.FAILSAFE:
                self.apply(Event.FAILSAFE_FIRED, f"Failsafe: {telemetry.failsafes.latest}")
            case _:
                # Before an outing, a mission is kept ready however the pilot moves the vehicle about.
                event = Event.TAKEN_OVER if is_out and act is not Act.CHANGED_MODE else Event.PILOT_ACTED
                self.apply(event, in_mode if telemetry.armed else "The vehicle was disarmed")

    def _audited(self, is_ours: bool) -> None:
        self.apply(Event.RECOGNISED if is_ours else Event.NOT_RECOGNISED, "Someone else's mission is on board")
