"""Makes the daemon a systemd service."""

from agent.installer.bundle import bundled
from agent.installer.steps import install

__all__ = ["bundled", "install"]
