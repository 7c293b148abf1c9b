"""What a simulated survey is given, and the profile that follows from it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sitl.scene import Scene
from sitl.virtual import Pace

DIP_M = 2.0


@dataclass(frozen=True)
class Setup:
    scene: Scene
    out: Path
    vehicle: str = "boat"
    autopilot: str = "ardupilot"
    sensors: tuple[str, ...] = ("ping",)
    planner: str = "adaptive"
    estimator: str = "auto"
    speed_mps: float | None = None
    dwell_s: float = 0.0
    speedup: float | None = None
    """None is as fast as the daemon keeps up, or 20 with a real autopilot."""
    faults: tuple[str, ...] = ()
    binary: Path | None = None
    connect: str | None = None
    ground_port: int | None = None
    """A TCP port on loopback for a ground station to join; 0 takes any."""
    signing: bool = False
    by_page: bool = False
    """The operator is a person at the page: the harness neither gives the area nor arms."""
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Further keys of the daemon's profile. None takes one away."""
    virtual: bool = False
    """The daemon runs in this process on the simulation's clock, so the seed fixes the whole run."""
    pace: Pace | None = None
    """That of its computer, on the virtual clock."""
    shallow_m: float | None = None
    """Track in less water than this is counted in the score."""

    @property
    def cruise_mps(self) -> float:
        return self.speed_mps or (5.0 if self.vehicle == "copter" else 2.0)

    def profile(self, link_port: int, sensors: list[dict[str, Any]]) -> dict[str, Any]:
        scene = self.scene
        profile: dict[str, Any] = {
            "survey": {"folder": "survey", "name": scene.field.name, "seed": scene.seed},
            "link": {"address": f"tcp:127.0.0.1:{link_port}"},
            "area": {"shoreline": scene.shoreline} | ({} if self.by_page else {"file": "area.geojson"}),
            "vehicle": {"speed_mps": self.cruise_mps},
            "budget": {"distance_m": scene.budget_m},
            "planner": {"name": self.planner},
            "estimator": {"name": self.estimator},
            "control": {"set_mode": self.by_page, "arm": self.by_page},
            "web": {"port": 0},
            "sensors": sensors,
        }
        if volume := scene.field.altitude_range_m:
            profile["vehicle"]["altitude_range_m"] = list(volume)
        if scene.noise_variance_per_unit:
            sensors[0] |= {"noise_variance_per_unit": scene.noise_variance_per_unit}
            sensors[0] |= {"noise_sd": scene.noise_sd} if scene.noise_sd else {}
        if self.signing:
            profile["link"]["signing_key_file"] = "signing.key"
        if self.dwell_s:
            tolerance = 5 * scene.noise_sd + 0.01 * float(abs(scene.field.truth).mean())
            profile["dwell"] = {"max_s": self.dwell_s, "tolerance": tolerance, "window_s": min(2.0, self.dwell_s / 2)}
            profile["dwell"] |= {"altitude_m": DIP_M} if self.vehicle == "copter" and not volume else {}
        for name, table in self.tables.items():
            profile[name] = {key: value for key, value in (profile.get(name, {}) | table).items() if value is not None}
        return profile
