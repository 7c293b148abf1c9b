"""Detectors. Each watches one thing, and tells of it."""
