"""The bed in a Ping's echo trace."""

import numpy as np
import pytest

from hardware.sensors.ping import PingDecoder
from hardware.sensors.trace import BedFinder
from sitl.sensors.ping import PingEmulator

SCAN_M = 10.0
RANGES_M = (np.arange(200) + 0.5) * SCAN_M / 200


def trace(*echoes, seed=0):
    """Ring-down, noise, and for each (range, strength) a sharp front with a speckled tail."""
    random = np.random.default_rng(seed)
    level = 2000 * np.exp(-RANGES_M / 0.12) + random.uniform(0, 12, 200)
    for range_m, strength in echoes:
        past_m = RANGES_M - range_m
        tail = np.exp(-np.abs(past_m) / (0.05 * range_m)) * np.where(past_m > 0.05, random.uniform(0.6, 1, 200), 1)
        level += strength * np.where(past_m < 0, np.exp(-((past_m / 0.04) ** 2)), tail)
    return level.clip(0, 255).astype(np.uint8).tobytes()


@pytest.mark.parametrize(
    ("distance_m", "echoes"),
    [
        (3.0, [(3.0, 240)]),
        (3.0, [(3.0, 240), (6.1, 150)]),
        (0.9, [(0.9, 900), (1.9, 600), (2.9, 400), (3.9, 200)]),
        (4.1, [(2.0, 600), (4.1, 400), (6.2, 300)]),
        (3.0, [(1.7, 200), (3.0, 240)]),
        (3.0, []),
        (12.0, [(3.0, 240)]),
    ],
    ids=["bare", "second echo", "saturated multiples", "on a multiple", "fish", "no echo", "beyond the scan"],
)
def test_a_bare_bed_has_nothing_beyond_it(distance_m, echoes):
    finder = BedFinder(draft_m=0.1)
    assert {finder.beyond(trace(*echoes, seed=seed), 0, SCAN_M, distance_m) for seed in range(50)} == {None}


@pytest.mark.parametrize("lag_m", [0.0, 0.08])
@pytest.mark.parametrize("canopy_m", [0.5, 1.1, 1.55, 2.1])
def test_the_bed_under_weed_is_where_the_sounder_would_put_it(canopy_m, lag_m):
    finder = BedFinder(draft_m=0.1)
    for seed in range(100):
        finder.beyond(trace((3.0, 240), seed=seed), 0, SCAN_M, 3.0 + lag_m)
    weedy = trace((3.0 - canopy_m, 200), (3.0, 220), (6.1, 120))
    assert finder.beyond(weedy, 0, SCAN_M, 3.0 - canopy_m + lag_m) == pytest.approx(3.0 + lag_m, abs=0.04)


def test_a_run_of_double_echoes_does_not_make_the_multiple_the_bed():
    finder, both = BedFinder(draft_m=0.1), trace((2.0, 600), (4.1, 400))
    assert [finder.beyond(both, 0, SCAN_M, distance_m) for distance_m in (4.1, 4.1, 2.0, 2.0)] == [None] * 4


@pytest.mark.parametrize("bed_shows", [True, False])
def test_each_ping_keeps_its_own_short_reading(bed_shows):
    ping, decoder = PingEmulator(), PingDecoder(bed_finder=BedFinder())
    ping.canopy, ping.bed_shows = lambda: 0.8, bed_shows
    *derived, own = decoder.feed(ping.exchange(decoder.poll(0.0), 0.0, lambda: 3.0))
    assert (own.value, own.confidence, dict(own.detail)) == (2.2, 100, {})
    expected = [(pytest.approx(3.0, abs=0.03), {"from_trace": True})] * bed_shows
    assert [(reading.value, reading.detail) for reading in derived] == expected
