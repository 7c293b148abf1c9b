"""Several vehicles and a base: as real processes on loopback, or ideal and in one process."""

from sitl.fleet.simulation import simulate_fleet

__all__ = ["simulate_fleet"]
