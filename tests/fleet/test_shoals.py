"""What one boat finds, the others and the base's page hear of."""

import pytest
import shapely

from agent.fleet.protocol.wire import FoundShoal, Outfit, Reply, Report, decode, encode, pack_polygons
from agent.route.shallows import Shoal


def zones_for(station, name, **found):
    report = Report(store="0123abcd", time_s=0.0, outfit=Outfit(home=(52, 13), speed_mps=2, **found))
    return decode(Reply, station.hear(name, encode(report))).zones


def test_a_shoal_goes_to_every_boat_but_its_finder_and_its_shallows_to_the_page(station):
    frame, middle = station.frame, station.frame.project(station.site.outline).centroid
    shoal, patch = Shoal(middle.x, middle.y, 2.0, 0.25), frame.unproject(middle.buffer(10, 2))
    assert zones_for(station, "heron", shoals=[FoundShoal.of(shoal, frame)], shallows=pack_polygons(patch)) is None
    (heard,) = zones_for(station, "otter").shoals
    assert heard.shoal(frame)[:4] == pytest.approx(shoal[:4], abs=0.1)
    (shown,) = station._store.meta("shoals")
    assert shapely.geometry.shape(shown).area == pytest.approx(patch.area, rel=0.01)
