"""The promises, each checked against the true world, the autopilot's own list, the link, the status and the store."""

from sitl.worlds.checks.authority import Authority
from sitl.worlds.checks.mission import MissionOnBoard
from sitl.worlds.checks.outcome import Outcome
from sitl.worlds.checks.progress import Progress
from sitl.worlds.checks.shallows import Shallows
from sitl.worlds.checks.user_mission import UserMission
from sitl.worlds.checks.vehicle import Vehicle
from sitl.worlds.checks.watch import Watch

__all__ = ["Authority", "MissionOnBoard", "Outcome", "Progress", "Shallows", "UserMission", "Vehicle", "Watch"]
