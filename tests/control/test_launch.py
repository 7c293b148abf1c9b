"""Which place is home."""

import numpy as np
import pytest
import shapely

from agent.daemon.control.monitors.launch import Launch, LaunchMonitor, Sighting
from agent.geo import Frame
from agent.profile.model import AreaSettings

FRAME = Frame.around(52.0, 13.0)
ORIGIN = FRAME.to_xy(52.0, 13.0)
LAKE = shapely.box(*ORIGIN, *ORIGIN + 200)
RAMP, OTHER_RAMP, MID_LAKE = (10, 4), (190, 196), (100, 100)


class Boat:
    def __init__(self):
        self.launch, self.now, self.utc_s = Launch(), 0.0, 1.8e9
        self.start_daemon()

    def start_daemon(self):
        self.monitor = LaunchMonitor(self.launch, AreaSettings(), 1.5, flies=False)

    def seen(self, place, *, after_s=0.5, armed=False, restarted=False, out=True, armed_at=None, pilot=False):
        self.now, self.utc_s = self.now + (0.5 if restarted else after_s), self.utc_s + after_s
        home = ORIGIN + (armed_at or place)
        sighting = Sighting(self.now, self.utc_s, ORIGIN + place, True, armed, home, restarted, out, pilot, False)
        self.monitor.update(sighting, FRAME, LAKE)
        return tuple(np.round(FRAME.to_xy(*self.launch.latlon) - ORIGIN))


@pytest.fixture
def boat():
    """In mid-lake, on an outing from the ramp."""
    boat = Boat()
    boat.seen(RAMP, out=False)
    boat.seen(RAMP, armed=True, out=False)
    boat.seen(MID_LAKE, armed=True)
    return boat


def test_it_is_where_the_boat_was_armed_and_not_where_it_booted():
    boat = Boat()
    for place in ((20, -60), (20, -3), (20, 2)):
        boat.seen(place, out=False)
    assert boat.seen((20, 3), armed=True, out=False) == (20, 3) == boat.seen(MID_LAKE, armed=True, out=False)


def test_a_boat_that_is_armed_before_the_daemon_starts_has_the_autopilots_home():
    assert Boat().seen(MID_LAKE, armed=True, out=False, armed_at=RAMP) == RAMP


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("place", [MID_LAKE, (100, 4)])
def test_arming_again_out_on_the_water_keeps_the_launch(boat, place, restarted):
    boat.seen(place, armed=True)
    boat.seen(place, after_s=20, restarted=restarted)
    assert boat.seen(place, armed=True) == RAMP
    boat.start_daemon()
    assert boat.seen(place, after_s=20, armed=True) == RAMP


@pytest.mark.parametrize("armed", [False, True])
@pytest.mark.parametrize("after_s", [600, 86400])
def test_another_ramp_is_another_launch(boat, after_s, armed):
    boat.start_daemon()
    assert boat.seen(OTHER_RAMP, after_s=after_s, restarted=True, armed=armed) == OTHER_RAMP


@pytest.mark.parametrize("ramp", [(16, 2), (180, 180)], ids=["beside the old one", "well inside the outline"])
def test_so_is_any_ramp_that_it_was_carried_to(boat, ramp):
    boat.start_daemon()
    assert boat.seen(ramp, after_s=600, restarted=True) == ramp


def test_next_day_even_the_same_place_is_another_launch(boat):
    boat.start_daemon()
    assert boat.seen(MID_LAKE, after_s=86400, restarted=True) == MID_LAKE


def test_a_boat_that_the_pilot_beaches_elsewhere_starts_from_there(boat):
    boat.seen((100, 1), armed=True, pilot=True)
    assert boat.seen((100, 1), pilot=True) == (100, 1)
