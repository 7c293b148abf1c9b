"""Mission Planner's `.waypoints` format. The daemon writes it too, so this loads nothing heavy."""

import math
from collections.abc import Sequence

from hardware.items import ABOVE_SEA, WAYPOINT, MissionItem


def waypoints_text(home: tuple[float, float], items: Sequence[MissionItem]) -> str:
    """A `.waypoints` file, whose first row is home."""
    lines = ["QGC WPL 110"]
    for seq, item in enumerate([MissionItem(WAYPOINT, *home, frame=ABOVE_SEA), *items]):
        numbers = ("NaN" if math.isnan(n) else f"{n:.8f}" for n in (*item.params, item.lat, item.lon, item.alt_m))
        lines.append("\t".join(map(str, (seq, int(seq == 0), item.frame, item.command, *numbers, 1))))
    return "\n".join(lines) + "\n"
