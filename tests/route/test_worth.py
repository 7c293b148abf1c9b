import numpy as np
import pytest
import shapely

from agent.geo import Area
from agent.route.worth import worth_driving_m

POOL, HOME = Area(shapely.box(0, 0, 10, 10)), np.array([1.0, 1])


def test_a_pool_is_worth_lines_a_metre_apart_and_the_way_home():
    assert worth_driving_m(POOL, np.array([[1.0, 9]]), HOME) == pytest.approx(100 + 40 + 8)


def test_a_thin_strip_is_worth_the_way_to_its_end_and_back():
    assert worth_driving_m(Area(shapely.box(0, 0.9, 300, 1.1)), HOME[None], HOME) > 600


def test_only_track_in_the_water_counts():
    assert worth_driving_m(POOL, np.array([[1.0, -500], [1, 9]]), HOME) == pytest.approx(131 + 8, abs=0.5)


def test_once_it_is_sounded_only_the_way_home_is_left():
    assert worth_driving_m(POOL, np.array([[1.0, 1], [1, 9]] * 10), HOME) == pytest.approx(8)
