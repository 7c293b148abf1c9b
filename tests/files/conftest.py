"""A small pond with a known bed, and surveys of it."""

import json

import numpy as np
import pytest
import shapely

from agent.cli import main
from agent.geo import Frame, along, length
from agent.survey import Flag, Store
from agent.survey.record.store import Event, Sample, TrackPoint


class Pond:
    """A round bowl 200 m across and 6 m deep, with a bar in it, near Zurich."""

    frame = Frame(32632)
    centre = np.array([465_000.0, 5_250_000.0])
    outline = shapely.Point(centre).buffer(100)
    volume_m3 = np.pi * 100**2 * 6 / 2  # the bar adds on one side what it takes on the other

    def depth(self, xy):
        east, north = np.moveaxis(xy - self.centre, -1, 0)
        return np.maximum(1 - (east**2 + north**2) / 100**2, 0) * (6 + 2 * np.sin(east / 18))

    def path(self, lanes=7):
        """Lanes one way, then a few across them."""
        corners = []
        for count, axes in ((lanes, [0, 1]), (3, [1, 0])):
            for index, offset in enumerate(np.linspace(-75, 75, count)):
                reach = np.sqrt(92**2 - offset**2) * (-1) ** index
                corners += [np.array([offset, -reach])[axes], np.array([offset, reach])[axes]]
        return self.centre + np.array(corners)

    def drive(self, lag_s=0.0, noise=0.03, rate_hz=2, seed=0):
        """Times, positions and depths at 2 m/s."""
        path = self.path()
        times = np.arange(0, length(path) / 2, 1 / rate_hz)
        depths = self.depth(along(path, 2 * (times - lag_s))) + np.random.default_rng(seed).normal(0, noise, len(times))
        return times, along(path, 2 * times), depths

    def survey(self, folder, *, readings=True, sensor="sonar", meta=None, **driving):
        folder.mkdir(exist_ok=True)
        times, xy, depths = self.drive(**driving)
        rows = []
        for index, (time_s, (lat, lon), depth) in enumerate(zip(times, self.frame.to_latlon(xy), depths, strict=True)):
            flags = Flag.LOW_CONFIDENCE if index % 100 == 50 else 0
            value = 40.0 if flags else depth
            rows += [TrackPoint(time_s, lat, lon)]
            rows += [Sample(time_s, sensor, "depth", value - 0.1, value, lat, lon, int(flags), 1.7e9 + time_s)]
            if index % 4 == 0:
                rows += [Sample(time_s, "probe", "temperature", 20 - depth / 3, 20 - depth / 3, lat, lon)]
        rows += [Sample(times[-1], sensor, "depth", 1.0, 1.1, None, None, int(Flag.NO_FIX))]
        rows += [Event(60.0, "warning", "sensor_silent", "The probe has been silent for 5 s.")]
        facts = {
            "name": "Mill pond",
            "crs": 32632,
            "area": shapely.geometry.mapping(self.frame.unproject(self.outline)),
            "home": self.frame.to_latlon(xy[0]).tolist(),
            "quantity": "depth",
            "shoreline": True,
            "estimator": "auto",
            "profile": {"sensors": [{"name": sensor, "draft_m": 0.1}], "web": {"token": "hunter2hunter2"}},
            "finished": True,
        }
        with Store(folder, create=True) as store:
            store.write(rows if readings else [], facts | (meta or {}))
        return folder


@pytest.fixture(scope="session")
def pond():
    return Pond()


@pytest.fixture
def leadline(monkeypatch, capsys):
    """Runs a command in this process. Gives its JSON, or for `status=2` its message."""

    def run(*words, status=0):
        monkeypatch.setattr("sys.argv", ["leadline", *map(str, words), "--json"])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out)

    return run
