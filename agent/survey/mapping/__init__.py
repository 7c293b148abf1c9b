"""From samples to maps."""
