"""Everything that stands in for the world: vehicles, sensors, trials and benchmarks."""
