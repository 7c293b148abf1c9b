"""The released names of `agent.setup.installer`, where programs first found them."""

from agent.setup.installer import bundled, install

__all__ = ["bundled", "install"]
