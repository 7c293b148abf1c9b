"""A made-up survey on disk, and a console that only records what it is told."""

from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry import mapping

from agent.errors import InputError
from agent.flags import Flag
from agent.geo import Frame, Grid
from agent.runtime.status import Order, Phase, Status, VehicleStatus
from agent.survey.mapping.snapshot import Snapshot
from agent.survey.record.store import Event, Sample, Store, TrackPoint

# Near its zone's edge, where the grid's north is 2 degrees off true north.
FRAME = Frame.around(52.0, 12.1)
CENTRE = FRAME.to_xy(52.0, 12.1)
RADIUS_M = 150
WATER = shapely.Point(CENTRE).buffer(RADIUS_M) - shapely.Point(CENTRE + np.array([60, 60])).buffer(20)


def latlon(east_m, north_m):
    return tuple(FRAME.to_latlon(CENTRE + np.array([east_m, north_m])).tolist())


def depth(xy):
    """A cone, 9 m deep in the middle."""
    return 9 * (1 - np.linalg.norm(xy - CENTRE, axis=-1) / RADIUS_M)


def drive(store, start_s, seconds, vehicle=""):
    """A reading and a track point a second, along a rosette. Every 50th reading is a spike."""
    times = np.arange(start_s, start_s + seconds, dtype=float)
    xy = CENTRE + 75 * np.sin(times / 60)[:, None] * np.column_stack([np.cos(times / 97), np.sin(times / 97)]) * 1.6
    rows = []
    for time_s, (lat, lon), value in zip(times.tolist(), FRAME.to_latlon(xy).tolist(), depth(xy).tolist(), strict=True):
        flags = int(Flag.SPIKE) if time_s % 50 == 49 else 0
        value += 20 * bool(flags)
        rows += [
            Sample(time_s, "sonar", "depth", value, value, lat, lon, flags, vehicle=vehicle),
            Sample(time_s, "probe", "temperature", 18.0, 18 + time_s / 1e4, lat, lon, vehicle=vehicle),
            TrackPoint(time_s, lat, lon, vehicle),
        ]
    store.write(rows)


def save_maps(folder, deeper_m=0.0):
    grid = Grid.covering(WATER.bounds, 3)
    centres = grid.centres()
    afloat = np.where(shapely.contains_xy(WATER, *centres.T), 1, np.nan).reshape(grid.shape)
    east = (centres[:, 0] - grid.west).reshape(grid.shape) * afloat
    depths = depth(centres).reshape(grid.shape) * afloat + deeper_m
    Snapshot(grid, {"depth": (depths, 0.1 + east / 1000), "temperature": (17 + east / 100, afloat / 2)}).save(folder)


def make_survey(folder, name="Mill Pond"):
    meta = {"name": name, "crs": FRAME.crs.to_string(), "area": mapping(FRAME.unproject(WATER)), "quantity": "depth"}
    with Store(folder, create=True) as store:
        store.write([Event(1, "info", "started", "the survey has begun")], meta | {"home": latlon(0, -140)})
        drive(store, 0, 600)
    save_maps(folder)
    return folder


class FakeConsole:
    def __init__(self):
        plan = [list(latlon(*corner)) for corner in [(-60, 0), (-90, 80), (10, 120), (120, -30), (0, -140)]]
        boat = VehicleStatus("boat", True, latlon(-60, 0), 340, 1.5, "AUTO", True, 64, 2350, 900, 130, plan)
        orders = [Order.PAUSE, Order.COME_HOME]
        self.now = Status(Phase.SURVEYING, "Surveying the pond", 599, {}, [boat], 0.42, 0.13, orders)
        self.told = []

    def change(self, **fields):
        self.now = replace(self.now, **fields)

    def status(self):
        return self.now

    def _take(self, *what):
        self.told.append(what)
        answer = Future()
        answer.set_result(None)
        return answer

    def order(self, order):
        if order in self.now.orders:
            return self._take(order)
        answer = Future()
        answer.set_exception(InputError(f"cannot {order} now"))
        return answer

    def set_area(self, outline, keep_out):
        return self._take(outline, keep_out)

    def clear_shallows(self, lat, lon):
        return self._take("clear", lat, lon)

    def set_budget(self, budget_m):
        return self._take(budget_m)
