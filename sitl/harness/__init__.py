"""Runs the real daemon as a black box between an autopilot, emulated sensors and an operator, and scores it."""

from sitl.harness.setup import Setup
from sitl.harness.simulation import simulate
from sitl.harness.verdict import broken_promises

__all__ = ["Setup", "broken_promises", "simulate"]
