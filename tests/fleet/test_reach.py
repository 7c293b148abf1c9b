"""Four boats from one ramp, on a lake that is too long for them."""

from dataclasses import replace

import pytest

from agent.fleet.base.team import Redraw
from agent.survey import Store
from sitl.fleet.ideal import IdealFleet
from tests.canal import WEST, canal_scene, reach_figures, shaded_m, unreached_percent_in_report


def warnings_of(fleet):
    with Store(fleet.folder) as store:
        return [event.message for _, event in store.events() if event.name == "out_of_reach"]


@pytest.fixture
def launch(tmp_path):
    fleets = []

    def make(budget_m, **tables):
        tables |= {"estimator": {"name": "idw", "options": {"cell_m": 20}}}
        fleets.append(IdealFleet(canal_scene(1500, 150, budget_m), 4, tmp_path, planner="hgc", **tables))
        return fleets[0]

    yield make
    fleets[0].close()


@pytest.mark.parametrize(
    ("own_m", "tables", "budget_m"), [(2000, {}, 2000), (9000, {"budget": {"minutes": 10}}, 0.95 * 600 * 2)]
)
def test_the_base_warns_before_any_boat_moves_and_the_report_says_it_too(launch, own_m, tables, budget_m):
    fleet = launch(own_m, **tables)
    while not any(each.driven_m for each in fleet.vehicles):
        before = warnings_of(fleet), shaded_m(fleet.folder)
        fleet.step()
    [warning], shaded = before
    assert reach_figures(warning) == pytest.approx((100 * (1 - budget_m / 2 / 1500), 2990, budget_m), rel=0.03)
    assert shaded == pytest.approx((budget_m / 2, 1495), abs=12)
    fleet.run()
    fleet.drain()
    fleet.team.do(Redraw())
    known_m = max(each.track[:, 0].max() for each in fleet.vehicles) - WEST + 0.06 * (1500 * 150) ** 0.5
    assert unreached_percent_in_report(fleet.folder) == pytest.approx(
        100 * (1 - max(known_m, budget_m / 2) / 1500), abs=3
    )
    assert warnings_of(fleet) == [warning]


def test_the_far_end_goes_out_of_reach_with_the_only_boat_that_could_get_there(launch):
    fleet = launch(1000, fleet={"lost_after_s": 60})
    fleet.vehicles[1].scene = replace(fleet.vehicles[1].scene, budget_m=3100)
    fleet.run(20)
    assert all(each.driven_m for each in fleet.vehicles)
    assert warnings_of(fleet) == [] and shaded_m(fleet.folder) is None
    fleet.vehicles[1].come_home()
    fleet.run(60)
    [warning] = warnings_of(fleet)
    assert reach_figures(warning)[0] == pytest.approx(67, abs=3)
