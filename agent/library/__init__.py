"""What stands behind `import leadline`: the daemon's own maps, readers and planners, on plain arrays."""

from agent.library.maps import Map, fit, fit_in_any_dimensions
from agent.library.planning import plan
from agent.library.reading import read_area, read_soundings

__all__ = ["Map", "fit", "fit_in_any_dimensions", "plan", "read_area", "read_soundings"]
