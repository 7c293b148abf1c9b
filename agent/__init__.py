"""Leadline's decisions: where the vehicle has been, what the map says, and where to go next."""

from agent.errors import InputError

__all__ = ["InputError"]
