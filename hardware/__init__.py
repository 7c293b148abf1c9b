"""Devices: the autopilot and the sensors. Nothing here knows of surveys."""
