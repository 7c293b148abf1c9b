"""Planners that let the daemon down after one good plan, for the harness to install through an entry point."""

from dataclasses import replace

from agent.geo import cut
from agent.planners import Plan, Situation
from agent.planners.patterns.lawnmower import Lawnmower
from sitl.virtual import hang

_GOOD_SHARE = 0.15


class Raising(Lawnmower):
    def plan(self, situation: Situation) -> Plan:
        if len(situation.track) > 1:
            self._fail()
        return replace(super().plan(situation), replan_after_m=_GOOD_SHARE * situation.budget_m)

    def _fail(self) -> None:
        raise ArithmeticError("a fault, on purpose")


class Hanging(Raising):
    def _fail(self) -> None:
        hang()


class Brief(Lawnmower):
    """Its first plan is soon driven, so a second that is late leaves the vehicle with nothing to do."""

    def plan(self, situation: Situation) -> Plan:
        if len(situation.track) > 1:
            return super().plan(replace(situation, remaining=None))
        brief_m = _GOOD_SHARE * situation.budget_m
        return Plan(cut(super().plan(situation).path, brief_m)[0], replan_after_m=brief_m)
