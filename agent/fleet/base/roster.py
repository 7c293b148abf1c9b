"""What the base knows of each vehicle, who is at work, and when the water must be split anew."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from agent.fleet.base.orders import Pending
from agent.fleet.protocol.wire import Grant, Outfit, Report, Request, Route, State, unpack_line
from agent.fleet.split.share import allowance_m
from agent.fleet.vehicle.liaison import QUIET_S
from agent.profile.base import BaseProfile
from agent.runtime.status import Order

_LONGEST_TICK_S = 15.0
_PROGRESS_M = 10.0
_WORTH_TAKING_OVER = 0.05  # of a vehicle's whole budget, left unspent
_DRIFT = 0.25
_DRIFT_EVERY_S = 120.0


@dataclass
class Hand:
    """One vehicle. Times are the fleet's."""

    name: str
    store: str = ""
    rival_s: float = math.inf
    state: State = field(default_factory=State)
    outfit: Outfit | None = None
    plan_latlon: list[list[float]] = field(default_factory=list)
    expected_sd: float | None = None
    behind: int = 0
    offset_s: float = math.nan
    """From its own time to the fleet's."""
    heard_s: float = -math.inf
    busy_s: float = 0.0
    """When it last got on, by the clock that runs only while some vehicle does."""
    mark_m: float = 0.0
    grant: Grant | None = None
    share_id: int = 0
    sharing: bool = False
    """Its share is part of the present split."""
    whole_m: float = 0.0
    """What it had driven and had left, at that split."""
    question: Request | None = None
    answer: Route | None = None
    refusal: str = ""
    pending: Pending | None = None

    @property
    def is_recalled(self) -> bool:
        """An order to come home is waiting for it."""
        return self.pending is not None and self.pending.order is Order.COME_HOME

    def is_itself(self, report: Report) -> bool:
        """Another store under its name is the same vehicle with a new folder only once the old one falls silent."""
        if self.store not in ("", report.store):
            self.rival_s = min(self.rival_s, report.time_s)
            if report.time_s - self.rival_s <= QUIET_S:
                return False
        self.rival_s = math.inf
        return True

    def give(self, grant: Grant) -> None:
        self.grant, self.share_id, self.answer, self.refusal = grant, grant.digest(), None, ""


class Roster:
    """The base has no autopilot, so its time is the vehicles': it runs only while one of them is heard.

    A base whose own radio is down, or that was killed, therefore gives nobody up for lost.
    """

    def __init__(self, profile: BaseProfile, kept: Mapping[str, Any]) -> None:
        self.hands = {name: Hand(name) for name in profile.fleet.vehicles}
        self.now: float = kept.get("now", 0.0)
        self.work_s: float = kept.get("work_s", 0.0)
        self.outing_s: float = kept.get("outing_s", 0.0)
        """The work done before this outing."""
        self.reason: str = kept.get("reason", "")
        """Why a new split is wanted."""
        self.splitting = False
        self._settings, self._minutes = profile.fleet, profile.budget.minutes
        self._moved_s = self._split_s = -math.inf
        self._first_s: float | None = None
        for name, entry in kept.get("hands", {}).items():
            if hand := self.hands.get(name):
                hand.state, hand.outfit = State(**entry["state"]), Outfit(**entry["outfit"])
                hand.sharing, hand.whole_m, hand.heard_s = entry["sharing"], entry["whole_m"], entry["heard_s"]
                hand.busy_s, hand.mark_m = entry["busy_s"], hand.state.driven_m
                hand.give(Grant(**entry["grant"]))
                if entry.get("recalled"):
                    hand.pending = Pending.given(Order.COME_HOME, hand.state, self.now)._replace(id=entry["recalled"])

    def keepsake(self) -> dict[str, Any]:
        hands = {
            hand.name: {key: getattr(hand, key) for key in ("sharing", "whole_m", "heard_s", "busy_s")}
            | {key: getattr(hand, key).model_dump(mode="json") for key in ("state", "outfit", "grant")}
            | {"recalled": hand.pending.id if hand.pending and hand.is_recalled else 0}
            for hand in self.hands.values()
            if hand.grant
        }
        return {
            "now": self.now,
            "work_s": self.work_s,
            "outing_s": self.outing_s,
            "reason": self.reason or "the last split was cut short" * self.splitting,
            "hands": hands,
        }

    @property
    def left_s(self) -> float | None:
        return None if self._minutes is None else max(60 * self._minutes + self.outing_s - self.work_s, 0.0)

    def hear(self, hand: Hand, report: Report) -> None:
        ahead_s = report.time_s + hand.offset_s - self.now
        tick_s = min(ahead_s, _LONGEST_TICK_S) if ahead_s > 0 else 0.0
        self.now += tick_s
        if not abs(ahead_s) <= _LONGEST_TICK_S:
            hand.offset_s = self.now - report.time_s
        self.work_s += tick_s * (self.now - self._moved_s < QUIET_S)
        hand.store, hand.heard_s, hand.behind = report.store, self.now, report.behind
        hand.state, hand.outfit = report.state, report.outfit or hand.outfit
        if abs(hand.state.driven_m - hand.mark_m) > _PROGRESS_M:
            hand.mark_m, hand.busy_s, self._moved_s = hand.state.driven_m, self.work_s, self.now
        if report.question and (hand.question is None or hand.question.id != report.question.id):
            hand.question, hand.answer, hand.refusal, hand.busy_s = report.question, None, "", self.work_s
        elif hand.question and hand.question.id != report.asking:
            hand.question, hand.answer, hand.refusal = None, None, ""
        plan = unpack_line(report.plan).tolist() if report.plan else hand.plan_latlon
        hand.plan_latlon = plan[-report.corners_left :] if report.corners_left else []
        if self._first_s is None and hand.question:
            self._first_s = self.now

    def is_quiet(self, hand: Hand) -> bool:
        return self.now - hand.heard_s > QUIET_S

    def is_lost(self, hand: Hand) -> bool:
        return self.now - hand.heard_s > self._settings.lost_after_s

    def why_out(self, hand: Hand) -> str:
        """Empty for a vehicle that can be given work."""
        if hand.outfit is None or (hand.state.latlon is None and not hand.sharing):
            return "is not ready"
        if self.is_lost(hand):
            return "is lost"
        if hand.state.leaving:
            return "has gone home"
        if self.work_s - hand.busy_s > self._settings.lost_after_s + 2 * hand.outfit.dwell_s:
            return "is making no progress"
        return "" if hand.grant or hand.question else "is not ready"

    def working(self) -> list[Hand]:
        return [hand for hand in self.hands.values() if not self.why_out(hand)]

    def budget_m(self, hand: Hand) -> float:
        assert hand.outfit is not None
        own_m = max(hand.state.plannable_m, hand.question.budget_m if hand.question else 0)
        return min(own_m, allowance_m(hand.outfit.speed_mps, self.left_s))

    @property
    def is_gathering(self) -> bool:
        if any(hand.grant for hand in self.hands.values()) or all(hand.question for hand in self.hands.values()):
            return False
        return self._first_s is None or self.now - self._first_s < self._settings.gather_s

    def review(self) -> Iterator[str]:
        """Sets `reason` if a new split is due, and yields what has changed."""
        for hand in self.hands.values():
            out, state = self.why_out(hand), hand.state
            if hand.sharing and out and hand.outfit:
                hand.sharing = False
                spare_m = self.budget_m(hand) - (state.home_s or 0) * hand.outfit.speed_mps
                if spare_m > _WORTH_TAKING_OVER * hand.whole_m:
                    self.reason = f"{hand.name} {out}"
                yield f"{hand.name} {out}"
            elif out or self.is_quiet(hand) or self.reason or self.splitting:
                continue
            elif not hand.sharing and not self.is_gathering:
                self.reason = (
                    f"{hand.name} has joined" if self._split_s > -math.inf or hand.grant else "the survey begins"
                )
            elif hand.sharing and self.now - self._split_s > _DRIFT_EVERY_S and self._has_drifted(hand):
                self.reason = f"the budget of {hand.name} has changed"

    def begin_split(self) -> list[Hand]:
        self.reason, self._split_s = "", self.now
        for hand in (working := self.working()):
            hand.whole_m = hand.state.driven_m + hand.state.plannable_m
        self.splitting = bool(working)
        return working

    def _has_drifted(self, hand: Hand) -> bool:
        # Stops spend a budget without adding to the track, so only a gain tells anything of a vehicle that dwells.
        gain_m = hand.state.driven_m + hand.state.plannable_m - hand.whole_m
        return (gain_m if hand.outfit and hand.outfit.dwell_s else abs(gain_m)) > _DRIFT * hand.whole_m
