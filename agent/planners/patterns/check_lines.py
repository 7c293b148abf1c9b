"""Check lines: straight runs across the finished survey on the way home, whose crossings test its readings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from agent.arrays import Array
from agent.errors import InputError
from agent.geo import Area, along, cut, length
from agent.geo.paths import line_of
from agent.planners.base import Plan, Situation

_MOST_LINES = 10
_MOST_SHARE = 0.25  # of the whole survey
_HEADINGS = 72
_LONGEST, _SHORTEST, _APART = 1.0, 0.15, 0.25  # in sides
_LEAST_ANGLE = math.radians(30)  # between one line and the next, so that no pattern runs along both
_SHORT_OF_THE_EDGE = 0.95
_ON_LINE_M = 3.0


@dataclass(frozen=True)
class CheckLines:
    """They follow from the water and the home alone, so that every replan, and a restart, finds the same ones."""

    count: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.count, bool) or not isinstance(self.count, int) or not 0 <= self.count <= _MOST_LINES:
            raise InputError(f"the planner's check_lines is {self.count!r}: give a whole number up to {_MOST_LINES}")

    def after(self, plan_survey: Callable[[Situation], Plan], situation: Situation) -> Plan:
        """The survey, planned to end where the lines begin, and then the lines."""
        if (due := self._due(situation)) is None:
            return plan_survey(situation)
        lines, done_m = due
        survey_m = situation.budget_m - length(lines)
        if done_m or survey_m < length(situation.area.router.route(situation.position, lines[0])):
            return Plan(_rest(situation, lines, done_m))
        remaining = situation.remaining and _before(situation.remaining, lines[0])
        plan = plan_survey(replace(situation, home=lines[0], budget_m=survey_m, remaining=remaining))
        return replace(plan, path=np.vstack([plan.path, lines[1:]]))

    def alone(self, situation: Situation) -> Plan | None:
        """For a survey that needs no more readings. None if no line is due."""
        due = self._due(situation)
        return None if due is None else Plan(_rest(situation, *due))

    def _due(self, situation: Situation) -> tuple[Array, float] | None:
        """The lines, and how much of them is done, unless that is all."""
        if not self.count or situation.vehicle.dwell_s:
            return None
        whole_m = length(situation.track) + situation.budget_m
        lines = _zigzag(situation.area, situation.home, self.count, _MOST_SHARE * whole_m)
        done_m = _driven_m(lines, situation.track)
        return (lines, done_m) if length(lines) - done_m >= 2 * _ON_LINE_M else None


def _zigzag(area: Area, home: Array, count: int, most_m: float) -> Array:
    """Laid backward from home: each line is the one that gets farthest from those laid already."""
    corners = home[None]
    headings = np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS)
    for _ in range(count):
        longest_m = min(_LONGEST * area.side_m, most_m - length(corners))
        if longest_m < _SHORTEST * area.side_m:
            break
        steps = headings[:, None] * np.linspace(0, longest_m, 41)[1:]
        points = corners[-1] + np.stack([steps.real, steps.imag], axis=-1)
        afloat = area.router.clear(corners[-1], points.reshape(-1, 2)).reshape(steps.shape)
        laid = KDTree(along(corners, np.linspace(0, length(corners), 200)))
        worth = (np.minimum(laid.query(points)[0], _APART * area.side_m) * afloat).sum(axis=1)
        if len(corners) > 1:
            last = complex(*(corners[-1] - corners[-2]))
            worth *= np.abs((headings * last.conjugate()).imag) >= math.sin(_LEAST_ANGLE) * abs(last)
        if not worth.any():
            break
        best = int(worth.argmax())
        end = points[best, afloat[best].sum() - 1]
        corners = np.vstack([corners, corners[-1] + _SHORT_OF_THE_EDGE * (end - corners[-1])])
    return corners[::-1]


def _driven_m(lines: Array, track: Array) -> float:
    """How far along the lines the track has followed them. Crossing one, or touching it, is not following it."""
    if len(track) < 2 or len(lines) < 2:
        return 0.0
    marks_m = np.linspace(0, length(lines), 200)
    is_on = shapely.dwithin(shapely.points(along(lines, marks_m)), line_of(track), _ON_LINE_M)
    followed = is_on & (is_on.cumsum() > 0.9 * np.arange(1, len(is_on) + 1))
    done_m = float(marks_m[followed].max(initial=0))
    return done_m if done_m > max(5 * _ON_LINE_M, 0.3 * length(lines[:2])) else 0.0


def _rest(situation: Situation, lines: Array, done_m: float) -> Array:
    """As much of the lines as the budget still allows."""
    for from_m in np.linspace(done_m, length(lines), 30):
        rest = cut(lines, from_m)[1]
        path = np.vstack([situation.area.router.route(situation.position, rest[0]), rest[1:]])
        if length(path) <= situation.budget_m:
            break
    return path


def _before(plan: Plan, corner: Array) -> Plan:
    found = np.flatnonzero(np.linalg.norm(plan.path - corner, axis=1) < 0.01)
    return replace(plan, path=plan.path[: found[-1] + 1], stops=None) if len(found) else plan
