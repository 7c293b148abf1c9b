"""The real daemon, on water that is too long for its budget."""

import pytest

from tests.canal import WEST, canal_scene, reach_figures, shaded_m, unreached_percent_in_report
from tests.system.bench import rough_survey

LIMITS = {
    "distance": {"distance_m": 700},
    "minutes": {"distance_m": 5000, "minutes": 700 / 2 / 60},
    "energy": {"distance_m": 5000, "energy_wh": 7, "cruise_w": 60},
}


@pytest.mark.parametrize(
    "limit", ["minutes", *(pytest.param(each, marks=pytest.mark.long) for each in LIMITS if each != "minutes")]
)
def test_water_out_of_reach_is_shaded_before_the_start_and_named_in_the_report(tmp_path, limit):
    folder, before = tmp_path / "survey", []

    def look(rig):
        if not before and rig.driven_m > 1:
            before.append(shaded_m(folder))

    run = rough_survey(tmp_path, scene=canal_scene(1000, 60, 5000), tables={"budget": LIMITS[limit]}, each_step=look)
    said = [event.message for event in run.events]
    [warning] = [words for words in said if "of the water is out of reach" in words]
    assert said.index(warning) < said.index("The survey has begun")
    percent, needed_m, budget_m = reach_figures(warning)
    assert 600 < budget_m < 700 and needed_m == pytest.approx(2 * 994, abs=4)
    assert percent == pytest.approx(100 * (994 - budget_m / 2) / 990, abs=1)
    assert before == [pytest.approx((1 + budget_m / 2, 995), abs=3)]
    # Readings speak for the water within 0.06 of the square root of the area, past the last line.
    known_m = run.track[:, 1].max() - WEST + 0.06 * 60_000**0.5
    assert unreached_percent_in_report(folder) == pytest.approx(100 * (995 - known_m) / 990, abs=3)


def test_nothing_is_said_of_water_that_the_budget_reaches(tmp_path):
    shaded = set()

    def look(rig):
        if rig.driven_m and not round(rig.now) % 20:
            shaded.add(shaded_m(tmp_path / "survey"))

    run = rough_survey(tmp_path, scene=canal_scene(300, 60, 900), each_step=look)
    assert shaded == {None} and not run.said("out of reach")
    assert unreached_percent_in_report(tmp_path / "survey") is None
