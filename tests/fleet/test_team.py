"""The real base, couriers and messages, with ideal vehicles."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from agent.errors import InputError
from agent.fleet.base.status import fleet_status
from agent.fleet.base.team import PlanJob
from agent.fleet.vehicle.liaison import share_in
from agent.geo.paths import turns
from agent.planners.cornering import Cornering
from agent.runtime.status import Order, Phase
from agent.runtime.worker import Failure
from agent.survey import Store
from sitl.fleet.ideal import IdealFleet
from sitl.fleet.muster import delivery, largest_gap_m

ALL_THERE = {"readings_missing": 0, "readings_twice": 0}


@pytest.fixture
def launch(scene, tmp_path):
    fleets = []

    def make(count=3, planner="lawnmower", budget_m=scene.budget_m, **more):
        more = {"fleet": {"lost_after_s": 60, "gather_s": 10}, "estimator": {"name": "idw"}} | more
        fleets.append(
            IdealFleet(replace(scene, budget_m=budget_m), count, tmp_path / str(len(fleets)), planner=planner, **more)
        )
        return fleets[-1]

    yield make
    for fleet in fleets:
        fleet.close()


def share_of(fleet, index):
    return share_in(fleet.scene.field.frame, fleet.vehicles[index].liaison.grant).polygon


def events(fleet, name):
    with Store(fleet.folder) as store:
        return [event.message for _, event in store.events() if event.name == name]


@pytest.mark.parametrize("planner", ["adaptive", "mcvpg", "lawnmower", "hgc"])
def test_each_team_planner_covers_the_lake_and_keeps_the_boats_apart(launch, planner):
    fleet = launch(2, planner, options={"cycles": 4} if planner == "mcvpg" else {})
    fleet.run()
    figures = fleet.figures()
    assert figures["min_separation_m"] >= 20 and figures["largest_gap_m"] < 55
    assert all(1300 < track_m <= 1600 for track_m in figures["track_m"])
    assert all(
        np.allclose(each.track[-1], each.scene.start) and not each.liaison.answers["alone"] for each in fleet.vehicles
    )
    assert len(events(fleet, "split")) == 1


def test_with_a_time_limit_a_slower_boat_gets_less_water_and_all_are_home_in_time(launch):
    fleet = launch(2, unlike=True)
    fleet.run()
    assert share_of(fleet, 1).area / share_of(fleet, 0).area == pytest.approx(0.6, abs=0.12)
    assert fleet.figures()["survey_s"] < 60 * fleet.profile.budget.minutes
    with Store(fleet.folder) as store:
        noise = {row.vehicle: row.noise_sd for _, row in store.samples()}
    assert noise["boat-2"] == pytest.approx(3 * noise["boat-1"])


def test_a_partition_and_a_killed_base_cost_no_reading_and_no_share(launch):
    fleet = launch(2, "mcvpg", 1400.0, options={"cycles": 5}, fleet={"gather_s": 10})
    fleet.run(100)
    cut, share = fleet.vehicles[0], share_of(fleet, 0)
    cut.in_reach = False
    fleet.run(400)
    assert "keeps its share" in fleet_status(fleet.station, ["boat-1", "boat-2"]).alarms["link boat-1"]
    fleet.kill_base()
    fleet.run(600)
    fleet.start_base()
    cut.in_reach = True
    fleet.run()
    fleet.drain()
    assert cut.liaison.answers["alone"] >= 2 and share.buffer(0.5).contains(shapely.LineString(cut.track))
    assert delivery(fleet.folder, {each.name: each.folder for each in fleet.vehicles}) == ALL_THERE
    assert len(events(fleet, "split")) == 1
    assert fleet_status(fleet.station, ["boat-1", "boat-2"]).phase is Phase.FINISHED


@pytest.mark.parametrize("fate", ["is lost", "has gone home"])
def test_the_others_take_over_the_water_of_one_that_drops_out(launch, fate):
    fleet = launch()
    fleet.run(150)
    gone, water = fleet.vehicles[1], share_of(fleet, 1)
    laid_out = [np.vstack([each.track, each.plan.path]) for each in fleet.vehicles if each is not gone]
    if fate == "is lost":
        gone.powered = False
    else:
        gone.come_home()
    fleet.run()
    assert events(fleet, "splitting")[1:] == [f"Splitting the water: boat-2 {fate}"]
    assert share_of(fleet, 0).union(share_of(fleet, 2)).intersection(water).area > 0.6 * water.area
    assert fleet.figures()["largest_gap_m"] < min(45, 0.8 * largest_gap_m(fleet.scene, [*laid_out, gone.track]))


def test_one_that_joins_late_gets_a_share(launch):
    fleet = launch()
    late = fleet.vehicles[2]
    late.powered = False
    fleet.run(120)
    assert events(fleet, "split")[0].count("boat") == 2
    late.powered = True
    fleet.run()
    assert late.driven_m > 1200 and share_of(fleet, 2).area > 0.15 * fleet.scene.field.area.area_m2
    assert min(share_of(fleet, 2).distance(share_of(fleet, other)) for other in (0, 1)) >= 19


def test_nobody_is_sent_into_the_share_of_one_that_is_out_of_reach(launch):
    fleet = launch(fleet={"gather_s": 10})
    fleet.run(60)
    fleet.vehicles[1].in_reach = False
    fleet.run(110)
    fleet.vehicles[0].come_home()
    fleet.run(140)
    assert len(events(fleet, "split")) == 2 and share_of(fleet, 2).distance(share_of(fleet, 1)) >= 19
    fleet.vehicles[1].in_reach = True
    fleet.run(170)
    assert events(fleet, "splitting")[-1].endswith("boat-2 is heard again")


def test_a_base_that_hears_nobody_gives_nobody_up(launch):
    fleet = launch(2)
    fleet.run(40)
    for in_reach, until_s in ((False, 400), (True, 450)):
        for vehicle in fleet.vehicles:
            vehicle.in_reach = in_reach
        fleet.run(until_s)
    assert events(fleet, "left") == []


def test_a_vehicle_waits_for_its_first_share_and_plans_alone_if_the_bases_planner_fails(launch, monkeypatch):
    fleet = launch(2)
    fleet.kill_base()
    fleet.run(200)
    assert not any(each.driven_m for each in fleet.vehicles)
    fleet.start_base()
    work = fleet.team.do
    monkeypatch.setattr(fleet.team, "do", lambda job: Failure("broken") if isinstance(job, PlanJob) else work(job))
    fleet.run(260)
    assert all(each.driven_m and each.liaison.answers == {"base": 0, "alone": 1} for each in fleet.vehicles)
    assert "broken" in fleet.station.alarms["planner"]


def test_a_zone_drawn_at_the_base_leaves_every_share(launch):
    fleet = launch(2)
    fleet.run(30)
    zone = shapely.Point(400_120, 5_800_280).buffer(25)
    assert share_of(fleet, 0).intersects(zone)
    fleet.station.set_zones([fleet.scene.field.frame.unproject(zone)])
    fleet.run()
    assert min(zone.distance(shapely.LineString(each.track)) for each in fleet.vehicles) > 4
    with pytest.raises(InputError, match="No vehicle"):
        fleet.station.order(Order.START)


def test_the_base_plans_curves_for_a_boat_that_pivots(launch):
    fleet = launch(2, "adaptive")
    for boat, cornering in zip(fleet.vehicles, (None, Cornering((0.3, 0.3, 0.3, 12, 10.5, 9, 8))), strict=True):
        boat._vehicle = replace(boat._vehicle, cornering=cornering)
    fleet.run(300)
    sharp, curved = (np.sum(np.abs(turns(each.track)) > np.radians(45)) for each in fleet.vehicles)
    assert curved < sharp / 4
