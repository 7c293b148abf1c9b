"""From a sensor's bytes to a sample with its place and flags."""
