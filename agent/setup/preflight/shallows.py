"""Judges whether a boat can keep itself off the bottom."""

from agent.daemon.look_ahead import unwarned_stopping
from agent.profile import Profile
from agent.route.stopping import STEEPEST_BANK
from agent.setup.preflight.finding import Finding, passed, warned
from agent.survey.ingest.clearance import blind_range_m

_USUAL_DEPTH_M = 3.0  # a boat that needs more at its own speed is slowed for much of the day, or caught out


def judge_shallows(profile: Profile) -> Finding:
    min_depth_m, speed_mps = profile.vehicle.min_depth_m, profile.vehicle.speed_mps
    if not profile.sounders:
        return passed("with no sounder, only the outline and the margin keep the boat off the bottom")
    if min_depth_m is None:
        return warned(
            "nothing keeps the boat off a bank that the outline misses", "set vehicle.min_depth_m to twice the draft"
        )
    blind_m = min(blind_range_m(sounder) + (sounder.draft_m or 0.0) for sounder in profile.sounders)
    if min_depth_m <= blind_m:
        return warned(f"the sounder is blind in less than {blind_m:.2f} m", "raise vehicle.min_depth_m above that")
    stopping, bank = unwarned_stopping(profile), f"a bank of 1 in {1 / STEEPEST_BANK:.0f}"
    needed_m = stopping.depth_for(speed_mps, min_depth_m)
    if needed_m > (most_m := max(_USUAL_DEPTH_M, 3 * min_depth_m)):
        found = f"at {speed_mps:g} m/s it takes {stopping.distance_m(speed_mps):.0f} m to see and stop for {bank}"
        slower = f"lower vehicle.speed_mps to {stopping.speed_over(most_m, min_depth_m) - 0.05:.1f}, or ping more often"
        return warned(f"{found}, too far for water less than {needed_m:.1f} m deep", slower)
    return passed(f"it keeps out of less than {min_depth_m:g} m, and slows in less than {needed_m:.1f} m for {bank}")
