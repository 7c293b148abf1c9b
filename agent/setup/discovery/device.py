"""A device that was found."""

from dataclasses import dataclass, field

Verdict = tuple[str, str, dict[str, str]]
"""A device's `kind`, `about` and `facts`."""


@dataclass(frozen=True)
class Device:
    port: str
    kind: str
    """autopilot, or a type of sensor; or unusable, with the reason in `about`."""
    about: str
    baud: int = 0
    facts: dict[str, str] = field(default_factory=dict)
    beside: tuple["Device", ...] = ()
    """Further probes on the same bus."""
