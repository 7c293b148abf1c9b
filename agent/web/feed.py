"""What the page shows of a survey's folder. All of it runs in one worker thread."""

import math
import secrets
import zlib
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import shapely
from shapely.geometry import shape

from agent.arrays import Array
from agent.errors import InputError
from agent.flags import Flag
from agent.geo import Area, Frame
from agent.geo.area import pieces_of
from agent.results.units import FOOT_M
from agent.results.unvisited import unvisited_water
from agent.runtime.status import Status
from agent.survey.mapping import snapshot
from agent.survey.mapping.vegetation import CANOPY_QUANTITIES
from agent.survey.record import store
from agent.survey.record.old_chart import uploaded_chart
from agent.survey.record.store import Event, Store
from agent.web.bands import bands, latlon_polygons
from agent.web.history import Flagged, FlaggedRow, Trail
from hardware.sensors import UNITS

TRACE_S = 60
_TRACE_POINTS = 200
_UNSETTLED_ROWS = 6000  # screening flags a reading some time after it is stored, so the newest are read again
_EVENTS = 30
_IS_ECHO = "coalesce(instr(detail, 'from_trace'), 0) = 0"  # and not the bed that was found in its trace


class _Readings(Store):
    """Queries that leave the sifting to SQLite, which does not hold the interpreter while it works."""

    def flagged(self, after_id: int, last_id: int) -> Iterator[FlaggedRow]:
        query = """SELECT id, quantity, flags, coalesce(value, raw), lat, lon FROM readings
            WHERE id > ? AND id <= ? AND flags & ~? != 0"""
        for start in range(after_id, last_id, 5000):
            # An echo from weed is no fault: it goes into the canopy's maps.
            yield from self._db.execute(query, (start, min(start + 5000, last_id), int(Flag.VEGETATION))).fetchall()

    def tally(self, after_id: int, last_id: int) -> list[tuple[str, int, bool]]:
        """Each quantity's count, and whether any good reading of it is negative."""
        query = f"""SELECT quantity, count(*), total(flags = 0 AND value < 0) > 0 FROM readings
            WHERE id > ? AND id <= ? AND {_IS_ECHO} GROUP BY quantity"""
        return self._db.execute(query, (after_id, last_id)).fetchall()

    def recent(self, quantity: str, vehicle: str | None, now_s: float | None) -> list[tuple[float, float, int]]:
        """Seconds before now, value and flags. With no `now_s`, the newest reading is now."""
        query = f"""WITH latest AS (SELECT id, time_s, coalesce(value, raw) AS shown, flags FROM readings
                WHERE id > ?1 AND quantity = ?2 AND vehicle = coalesce(?3, vehicle) AND shown IS NOT NULL
                AND {_IS_ECHO}),
            clock AS (SELECT max(max(time_s), coalesce(?4, max(time_s))) AS now FROM latest)
            SELECT now - time_s, shown, flags FROM latest, clock WHERE now - time_s <= ?5 ORDER BY time_s, id"""
        values = (self.last_id() - _UNSETTLED_ROWS, quantity, vehicle, now_s, TRACE_S)
        return self._db.execute(query, values).fetchall()


def load_maps(folder: Path) -> snapshot.Snapshot | None:
    """None too for a file that a power cut has torn."""
    try:
        return snapshot.Snapshot.load(folder)
    except (EOFError, ValueError, KeyError, BadZipFile):
        return None


class Feed:
    """`state` is small and asked for every second; its `versions` tell the page which larger part to fetch again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._run = secrets.token_hex(4)  # versions start afresh when the daemon does
        self._store: _Readings | None = None
        self._trails: dict[str, Trail] = defaultdict(Trail)
        self._events: deque[Event] = deque(maxlen=_EVENTS)
        self._readings: dict[str, int] = defaultdict(int)
        self._settled = Flagged()
        self._unsettled: list[FlaggedRow] = []
        self._track_id = self._reading_id = self._settled_id = self._event_id = 0
        self._finished = self._dries = False
        self._snapshot: tuple[str, snapshot.Snapshot | None] = ("", None)
        self._layers: dict[tuple[str, bool, float, int], dict[str, Any]] = {}
        self._frame: tuple[Any, Frame] | None = None

    def close(self) -> None:
        if self._store is not None:
            self._store.close()

    def _meta(self, key: str, default: Any = None) -> Any:
        if self._store is None and (self._folder / store.FILE_NAME).is_file():
            with suppress(InputError):  # it is being made; or it is damaged, which whoever runs it will say
                self._store = _Readings(self._folder)
        value = None if self._store is None else self._store.meta(key)
        return default if value is None else value

    def _catch_up(self) -> None:
        finished = bool(self._meta("finished"))
        if (readings := self._store) is None:
            return
        for self._track_id, point in readings.track(self._track_id):  # noqa: B020
            self._trails[point.vehicle].add(point.lat, point.lon)
        for self._event_id, event in readings.events(max(self._event_id, readings.last_id(Event) - _EVENTS)):  # noqa: B020
            self._events.appendleft(event)
        last_id = readings.last_id()
        for quantity, count, negative in readings.tally(self._reading_id, last_id):
            self._dries |= quantity == "depth" and bool(negative)
            self._readings[quantity] += count
        self._reading_id = last_id
        if finished != self._finished:  # the end of a survey may correct any reading
            self._finished, self._settled, self._settled_id = finished, Flagged(), 0
        settled_id = max(self._settled_id, last_id - _UNSETTLED_ROWS)
        self._settled.add(readings.flagged(self._settled_id, settled_id))
        self._settled_id = settled_id
        self._unsettled = list(readings.flagged(settled_id, last_id))

    def _derived(self) -> list[str]:
        """Maps that no sensor reads: those of weed."""
        maps = self._latest()
        return [name for name in maps.layers if name in CANOPY_QUANTITIES] if maps else []

    def _is_mapped(self, quantity: str) -> bool:
        """Readings at the launch alone would show as a whole map, and all of it a guess."""
        waiting = self._trails and not any(trail.has_left for trail in self._trails.values())
        is_read = quantity in self._readings or quantity in self._derived()
        return is_read and bool(not waiting or self._meta("begun") or self._meta("earlier"))

    def steered_quantity(self) -> str:
        self._catch_up()
        return str(self._meta("quantity", "depth"))

    def has_own_units(self) -> bool:
        """Whether its profile fixes the units of its results."""
        return bool(self._meta("results", {}).get("units"))

    def _prior(self) -> dict[str, Any] | None:
        uploaded, named = uploaded_chart(self._folder), self._meta("profile", {}).get("survey", {}).get("prior")
        source = uploaded or named or self._meta("prior")  # a base keeps no profile
        return {"name": Path(source).name, "uploaded": uploaded is not None} if source else None

    def state(self, status: Status | None, quantity: str, vehicle: str) -> dict[str, Any]:
        steered = self.steered_quantity()
        quantities = sorted({steered, *self._readings, *self._derived()}, key=lambda name: (name != steered, name))
        quantity = quantity if quantity in quantities else steered
        flagged = self._settled.counts.total() + len(self._unsettled)
        vehicles, beyond = status.vehicles if status else [], self._meta("out_of_reach", {})
        return {
            "name": self._meta("name", self._folder.name),
            "run": self._run,
            "status": status and _without_plans(status) | ({} if self._is_mapped(steered) else {"map_sd": None}),
            "begun": bool(self._meta("begun")),
            "finished": self._finished,
            "prior": self._prior(),
            "out_of_reach": {key: beyond[key] for key in ("share", "warning")} if beyond else None,
            "quantities": [{"name": name, "unit": UNITS.get(name, "")} for name in quantities],
            "quantity": quantity,
            "levels_m": self._meta("levels_m", []),
            "readings": self._readings.get(quantity, 0),
            "trace": self._trace(status, quantity, vehicle) if status else [],
            "tails": [list(trail.tail) for trail in self._trails.values()],
            "events": [event._asdict() for event in self._events],
            "versions": {
                "shapes": _digest([beyond, *(self._meta(key) for key in ("area", "keep_out", "shoals", "home"))]),
                "plans": _digest([vehicle.plan_latlon for vehicle in vehicles]),
                "track": sum(trail.version for trail in self._trails.values()),
                "flagged": f"{flagged}-{self._finished}",
                "layer": f"{self._map_version()}-{self._is_mapped(quantity)}",
            },
        }

    def _trace(self, status: Status, quantity: str, vehicle: str) -> list[list[float]]:
        if self._store is None:
            return []
        names = [each.name for each in status.vehicles]
        if len(names) > 1:  # each vehicle of a fleet keeps its own time
            rows = self._store.recent(quantity, vehicle if vehicle in names else names[0], None)
        else:
            rows = self._store.recent(quantity, None, status.time_s)
        stride = math.ceil(len(rows) / _TRACE_POINTS) or 1
        # Of each few readings a flagged one is shown if there is one, or a lone spike would come and go.
        picks = [max(reversed(rows[at : at + stride]), key=lambda row: row[2]) for at in range(0, len(rows), stride)]
        return [[round(age_s, 1), float(f"{value:.6g}"), flags] for age_s, value, flags in picks]

    def shapes(self) -> dict[str, Any]:
        def polygons(geometries: list[Any]) -> list[Any]:
            return [rings for geometry in geometries if geometry for rings in latlon_polygons(shape(geometry), 9)]

        return {
            "area": polygons([self._meta("area")]),
            "keep_out": polygons(self._meta("keep_out", [])),
            "shoals": polygons(self._meta("shoals", [])),
            "out_of_reach": polygons([self._meta("out_of_reach", {}).get("shape")]),
            "home": self._meta("home"),
        }

    def track(self) -> list[list[list[float]]]:
        self._catch_up()
        return [list(trail.settled) for trail in self._trails.values()]

    def flagged(self, quantity: str) -> dict[str, object]:
        self._catch_up()
        flagged = self._settled.copy()
        flagged.add(self._unsettled)
        return flagged.describe(quantity)

    def _map_version(self) -> str:
        path = self._folder / snapshot.FILE_NAME
        return f"{(stat := path.stat()).st_mtime_ns}.{stat.st_ino}" if path.is_file() else ""

    def _latest(self) -> snapshot.Snapshot | None:
        if (version := self._map_version()) != self._snapshot[0]:
            self._snapshot, self._layers = (version, load_maps(self._folder)), {}
        return self._snapshot[1]

    def _maps(self, quantity: str) -> tuple[snapshot.Snapshot, Frame] | None:
        """The newest maps, if they hold this quantity and rest on any reading of it."""
        self._catch_up()
        maps, crs = self._latest(), self._meta("crs")
        if maps is None or crs is None or quantity not in maps.layers or not self._is_mapped(quantity):
            return None
        if quantity == "depth" and not self._dries:  # as in the results: only against a datum is a depth negative
            np.maximum(maps.layers[quantity][0], 0, out=maps.layers[quantity][0])
        if self._frame is None or self._frame[0] != crs:
            self._frame = crs, Frame(crs)
        return maps, self._frame[1]

    def layer(
        self, quantity: str, uncertainty: bool, in_feet: bool = False, height_m: float | None = None
    ) -> dict[str, Any]:
        """`in_feet` gives a length round contours in feet. Its `sd` stays in metres. `height_m` is for a volume."""
        if (found := self._maps(quantity)) is None:
            return {"levels": [], "shapes": [], "labels": []}
        maps, frame, stack = found[0].at(height_m), found[1], found[0].levels.values()
        scale = 1 / FOOT_M if in_feet and UNITS.get(quantity) == "m" else 1.0
        if (key := (quantity, uncertainty, scale, id(maps))) not in self._layers:
            outline = self._meta("area")
            area = shapely.make_valid(frame.project(shape(outline))) if outline else None
            sd = maps.layers[quantity][1]
            known = sd[np.isfinite(sd)]
            whole = scale * np.array([level.layers[quantity][uncertainty] for level in stack]) if stack else None
            layer = bands(scale * maps.layers[quantity][uncertainty], maps.grid, frame, area, whole)
            layer |= _coverage(area, maps.sampled.get(quantity), frame, layer["labels"])
            self._layers[key] = layer | {"sd": np.sqrt(np.mean(known**2)) if len(known) else None}
        return self._layers[key]

    def spot(self, quantity: str, lat: float, lon: float, height_m: float | None = None) -> dict[str, float]:
        """The map's value and standard deviation at a place; empty off the map."""
        if (found := self._maps(quantity)) is None:
            return {}
        grid = found[0].grid
        column, row = (found[1].to_xy(lat, lon) - [grid.west, grid.south]) / grid.cell_m
        if not (0 <= row < grid.rows and 0 <= column < grid.columns):
            return {}
        mean, sd = (float(values[int(row), int(column)]) for values in found[0].at(height_m).layers[quantity])
        return {"value": mean, "sd": sd} if math.isfinite(mean) else {}


def _coverage(water: Any, sampled: Array | None, frame: Frame, labels: list[list[float]]) -> dict[str, Any]:
    """What was not surveyed, as the results have it, and only the contours' labels that lie outside that."""
    if water is None or sampled is None or not len(sampled) or not pieces_of(water):
        return {}
    area = Area.piece_of(water)
    unvisited = unvisited_water(area, sampled)
    return {
        "unsurveyed": latlon_polygons(frame.unproject(unvisited)),
        "surveyed_share": round(1 - unvisited.area / area.area_m2, 3),
        "labels": [each for each in labels if not shapely.contains_xy(unvisited, *frame.to_xy(*each[:2]))],
    }


def _without_plans(status: Status) -> dict[str, Any]:
    vehicles = [{key: value for key, value in vars(each).items() if key != "plan_latlon"} for each in status.vehicles]
    return vars(status) | {"vehicles": vehicles}


def _digest(value: object) -> int:
    return zlib.crc32(repr(value).encode())
