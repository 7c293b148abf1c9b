"""The stretch that every new plan begins with, so that a new mission never swings the vehicle round."""

import numpy as np

from agent.geo import length
from agent.planners.adaptive.route import Route
from agent.planners.base import Situation

_GENTLE = 0.72  # the cosine of a turn that no boat stops for


def lead_of(situation: Situation, spacing_m: float) -> Route:
    """Straight on for a little: to the corner that the vehicle is making for, if that is near."""
    area, here, old = situation.area, situation.position, situation.remaining
    dwells = situation.vehicle.dwell_s > 0
    legs = np.diff(situation.track[-20:], axis=0)
    legs = legs[np.linalg.norm(legs, axis=1) > 1e-6 * spacing_m]
    if len(legs):
        heading = legs[-1] / np.linalg.norm(legs[-1])
        reach_m = max(0.4 * spacing_m, 2 * situation.vehicle.turn_radius_m)
        ahead = [(here + share * reach_m * heading, False) for share in (1, 0.5, 0.2, 0.05)]
        if old is not None and len(old.path) > 2:
            leg_m = float(np.linalg.norm(old.path[1] - here))
            if 0 < leg_m < 3 * reach_m and (old.path[1] - here) @ heading > _GENTLE * leg_m:
                ahead.insert(0, (old.path[1], old.stops is not None and bool(old.stops[1])))
        for point, stop in ahead:
            lead = Route(np.array([here, point]), np.array([False, stop]) if dwells else None)
            if area.router.clear(here, point):
                home_m = length(area.router.route(point, situation.home))
                if lead.cost_m(situation.vehicle.stop_cost_m) + home_m <= situation.budget_m:
                    return lead
    return Route(here[None], np.zeros(1, bool) if dwells else None)
