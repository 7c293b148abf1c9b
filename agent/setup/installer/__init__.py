"""Makes the daemon a systemd service."""

from agent.setup.installer.bundle import bundled
from agent.setup.installer.steps import install

__all__ = ["bundled", "install"]
