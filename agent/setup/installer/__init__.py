"""Makes the daemon a systemd service."""

from agent.setup.installer.address import PageAddress
from agent.setup.installer.bundle import bundled
from agent.setup.installer.steps import install, install_folder

__all__ = ["PageAddress", "bundled", "install", "install_folder"]
