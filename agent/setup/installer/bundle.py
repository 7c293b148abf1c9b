"""The files that come with the package."""

from pathlib import Path
from typing import Literal


def bundled(name: Literal["configs", "systemd"]) -> Path:
    """A wheel carries the folder inside the package; a checkout has it at the top."""
    package = Path(__file__).resolve().parents[2]
    inside = package / "bundled" / name
    return inside if inside.is_dir() else package.parent / name
