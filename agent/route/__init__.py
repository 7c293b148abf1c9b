"""Navigable water, the one guard, and courses."""
