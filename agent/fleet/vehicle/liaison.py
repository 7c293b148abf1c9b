"""Who answers a vehicle's questions: the base while it is heard, and else the vehicle itself, within its last share."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from agent.daemon.planning.jobs import Answer, Question
from agent.fleet.protocol.wire import CornerCosts, Grant, Reply, Request, Route, line_in, pack_line, unpack_polygon
from agent.fleet.split.share import Share, allowance_m
from agent.geo import Frame, length
from agent.planners import Plan

QUIET_S = 30.0
"""After this long with no word, either end takes the other to be out of reach."""
_PATIENCE_S = 120.0
_SAME_CORNER_M = 0.5


def share_in(frame: Frame, grant: Grant) -> Share:
    polygon = frame.project(shapely.union_all([unpack_polygon(rings) for rings in grant.polygon]))
    valid = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    return Share(valid, tuple(line_in(frame, line) for line in grant.sounded))


class Liaison:
    """`kept` is what `keepsake` last gave. `plan_alone` hands a question to the vehicle's own maths."""

    def __init__(self, kept: Mapping[str, Any], plan_alone: Callable[[Question], None]) -> None:
        self.grant = Grant.model_validate(kept["share"]) if kept.get("share") else None
        self.share_id = self.grant.digest() if self.grant else 0
        self.request: Request | None = None
        self.heard_s = -math.inf
        self.answers = {"base": 0, "alone": 0}
        self._until_s: float | None = kept.get("until_s")
        self._plan_alone = plan_alone
        self._asked: tuple[Question, Frame, float] | None = None
        self._planned_in = self._answered_in = self._called_for = self.share_id
        self._proposed: Plan | None = None

    def keepsake(self) -> dict[str, Any]:
        return {"share": self.grant and self.grant.model_dump(mode="json"), "until_s": self._until_s}

    def ask(self, question: Question, frame: Frame, now: float) -> None:
        self._asked = question, frame, now
        # The navigator drops a proposal that comes too late, and is then still on the plan for the old share.
        if self._proposed and question.remaining and _is_rest_of(question.remaining, self._proposed):
            self._planned_in = self._answered_in
        self.request = Request(
            id=1 + secrets.randbelow(2**24),
            lead_in=pack_line(frame.to_latlon(question.lead_in)),
            budget_m=math.floor(min(question.budget_m, 1e9)),
            remaining=question.remaining and Route.of(question.remaining, frame),
            planned_in=self._planned_in,
            since_s=question.since_s,
            corners=question.vehicle.cornering and CornerCosts.of(question.vehicle.cornering),
        )
        self.step(now)

    def hear(self, reply: Reply, now: float) -> Answer | None:
        """The plan that comes back is only a proposal, which has yet to pass the vehicle's guard."""
        self.heard_s, self._until_s = now, None if reply.left_s is None else round(now + reply.left_s)
        if reply.share:
            self.grant, self.share_id = reply.share, reply.share.digest()
        if self._asked is None or self.request is None or reply.asked != self.request.id:
            return None
        question, frame, _ = self._asked
        if reply.answer:
            self._settle("base")
            return self.pass_on(Answer(question.serial, _tied(reply.answer.plan(frame), question)))
        if reply.refusal and self.grant is None:
            self._asked = self.request = None
            return Answer(question.serial, None, f"at the base: {reply.refusal}")
        if reply.refusal:
            self._go_alone(now)
        return None

    def pass_on(self, answer: Answer) -> Answer:
        """The answers of the vehicle's own maths go through here too."""
        self._proposed = answer.plan
        return answer

    def step(self, now: float) -> None:
        """With no share yet it waits: the whole area is not its own to take."""
        if self._asked and self.grant:
            question, _, asked_s = self._asked
            if question.fall_back or now - self.heard_s > QUIET_S or now - asked_s > _PATIENCE_S:
                self._go_alone(now)

    def needs_new_plan(self) -> bool:
        """True once for each share that the plan in force was not made for."""
        if self._asked or self.share_id == self._called_for:
            return False
        self._called_for = self.share_id
        return True

    def _go_alone(self, now: float) -> None:
        assert self._asked is not None and self.grant is not None
        question, frame, _ = self._asked
        left_s = None if self._until_s is None else self._until_s - now
        allowed_m = allowance_m(question.vehicle.speed_mps, left_s) - length(question.lead_in)
        share = replace(share_in(frame, self.grant), allowance_m=allowed_m)
        remaining = question.remaining if self._planned_in == self.share_id else None
        self._settle("alone")
        self._plan_alone(question._replace(share=share, remaining=remaining))

    def _settle(self, who: str) -> None:
        self._asked = self.request = None
        self._answered_in, self._called_for, self._proposed = self.share_id, self.share_id, None
        self.answers[who] += 1


def _is_rest_of(rest: Plan, plan: Plan) -> bool:
    """The guard may have moved some corners, and cut off the end."""
    corners = shapely.points(rest.path[1:][:50])
    return bool(len(corners) and shapely.dwithin(shapely.MultiPoint(plan.path), corners, 0.01).mean() > 0.7)


def _tied(plan: Plan, question: Question) -> Plan:
    """To the vehicle's own start and home, which the wire has rounded."""
    start, path = question.lead_in[-1], plan.path.copy()
    for end in (question.home, start):
        path[np.linalg.norm(path - end, axis=1) < _SAME_CORNER_M] = end
    path[0] = start
    return replace(plan, path=path)
