"""The validated profile: everything that the daemon is told."""

from agent.profile.loading import load_profile
from agent.profile.model import Profile

__all__ = ["Profile", "load_profile"]
