"""Weed: the bed under it, its own maps, and what must not pass for it."""

import numpy as np
import pytest
import shapely

from agent.estimators import ESTIMATORS
from agent.geo import Area
from agent.survey import Flag
from agent.survey.mapping.mapper import Mapper

LAKE = Area(shapely.box(0, -20, 200, 20))
IN_WEED, BARE = np.array([[90.0, 0], [100, 0], [110, 0]]), np.array([[20.0, 0], [180, 0]])


def bed_m(x):
    return 3 + x / 100 + 0.1 * np.sin(x / 15)


def crossing(step_m, cover, heights_m=(0.4, 1.4)):
    """Places, soundings, and which are short: the weed is from 60 to 140 m."""
    random, x = np.random.default_rng(0), np.arange(0, 200, step_m)
    short = (np.abs(x - 100) < 40) & (random.random(len(x)) < cover)
    return x, bed_m(x) + random.normal(0, 0.02, len(x)) - short * random.uniform(*heights_m, len(x)), short


def mapped(x, depths_m, traced=None, batch=2000):
    """The mapper, and each ping's flag. The `traced` pings have the bed in their trace."""
    traced = np.zeros(len(x), bool) if traced is None else traced
    ids = np.flatnonzero(np.column_stack([traced, np.ones(len(x))]))
    values, xy = np.column_stack([bed_m(x), depths_m]).ravel(), np.column_stack([x, 0 * x]).repeat(2, axis=0)
    mapper, flags = Mapper(lambda name: ESTIMATORS.create("ordinary", LAKE, cell_m=2)), {}
    for some in np.array_split(ids, len(ids) // batch + 1):
        flags |= mapper.add("depth", some, xy[some], values[some], np.nan, from_trace=some % 2 == 0)
    flags |= mapper.flush()
    return mapper, np.array([flags.get(2 * ping + 1, 0) for ping in range(len(x))])


@pytest.mark.parametrize(
    ("step_m", "cover", "trace"),
    [(0.2, 0.15, False), (0.2, 0.5, False), (0.2, 0.7, False), (1, 0.4, False), (0.2, 1, True), (2, 1, True)],
)
def test_the_bed_and_the_canopy_are_mapped_apart(step_m, cover, trace):
    x, depths_m, short = crossing(step_m, cover)
    mapper, flags = mapped(x, depths_m, short & trace)
    assert (flags[short] == Flag.VEGETATION).mean() > 0.7  # the first few pass for fish
    assert not (flags[~short] == Flag.VEGETATION).any()
    assert mapper.estimator("depth").predict(IN_WEED).mean == pytest.approx(bed_m(IN_WEED[:, 0]), abs=0.05)
    for quantity, expected, slack in (
        ("canopy_height", 0.9, 0.2),
        ("canopy_cover", 100 * short[np.abs(x - 100) < 15].mean(), 12),
    ):
        assert mapper.estimator(quantity).predict(IN_WEED).mean.mean() == pytest.approx(expected, abs=slack)
        assert mapper.estimator(quantity).predict(BARE).mean.max() < expected / 10
    found, *hidden = mapper.warnings()
    assert "Weed was found" in found
    assert not hidden or (cover > 0.6 and not trace)  # dense weed may hide the bed for a stretch


def test_a_level_canopy_is_not_the_bed():
    x, depths_m, short = crossing(0.2, 0.6, heights_m=(0.8, 0.8))
    assert (mapped(x, depths_m)[1][short] == Flag.VEGETATION).mean() > 0.9


@pytest.mark.parametrize("step_m", [0.2, 1])
def test_a_hidden_bed_widens_the_band_but_not_for_the_planner(step_m):
    mapper, _ = mapped(*crossing(step_m, 1)[:2])
    mean, variance = mapper.estimator("depth").predict(IN_WEED)
    assert (np.abs(mean - bed_m(IN_WEED[:, 0])) < 1.96 * np.sqrt(variance)).all()
    assert (variance > 4 * mapper.of_readings("depth").predict(IN_WEED).variance).all()
    assert mapper.estimator("depth").predict(BARE).variance.max() < 0.2**2
    assert "hides the bed" in mapper.warnings()[1]


NOT_WEED = {
    "noise": lambda x, random: bed_m(x) + random.normal(0, 0.25, len(x)),
    "a noisy patch": lambda x, random: bed_m(x) + random.normal(0, 0.25, len(x)) * (x % 100 > 50),
    "banks": lambda x, random: 1 + np.abs(x % 40 - 20) / 2,
    "ledges": lambda x, random: 2 + 1.5 * (x % 50 > 25),
    "sand waves": lambda x, random: bed_m(x) - 0.6 * np.abs(np.sin(x / 2)),
    "fish": lambda x, random: bed_m(x) - (random.random(len(x)) < 0.02) * random.uniform(0.5, 2.5, len(x)),
    "spikes": lambda x, random: np.where(random.random(len(x)) < 0.1, random.uniform(0.3, 9, len(x)), bed_m(x)),
    "double echoes": lambda x, random: bed_m(x) * (1 + (random.random(len(x)) < 0.3)),
}


@pytest.mark.parametrize("step_m", [0.2, 1])
@pytest.mark.parametrize("kind", NOT_WEED)
def test_a_bare_bed_is_not_weed(kind, step_m):
    random, x = np.random.default_rng(0), np.arange(0, 200, step_m)
    mapper, flags = mapped(x, NOT_WEED[kind](x, random) + random.normal(0, 0.02, len(x)))
    assert not (flags == Flag.VEGETATION).any()
    assert (mapper.quantities, mapper.warnings()) == (["depth"], [])


def test_the_verdicts_do_not_depend_on_how_the_pings_arrive():
    x, depths_m, short = crossing(0.5, 0.6)
    whole, bit_by_bit = (mapped(x, depths_m, short & (x < 100), batch)[1] == Flag.VEGETATION for batch in (2000, 3))
    assert whole.sum() > 50
    assert whole.tolist() == bit_by_bit.tolist()
