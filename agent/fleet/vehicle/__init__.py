"""A vehicle's side of a fleet."""
