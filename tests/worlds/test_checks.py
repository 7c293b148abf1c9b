"""Each check can fail. No daemon runs: the test plays a faulty one, beside a sound one where the line is fine."""

from dataclasses import replace

import pytest
from shapely import box

from agent.runtime.status import Order, Phase, Status
from agent.survey import Store
from hardware.items import LOITER_FOREVER, WAYPOINT, MissionItem
from hardware.mav import mav
from sitl.worlds import draw_scenario
from sitl.worlds.acts import ACTS
from sitl.worlds.broken import Broken
from sitl.worlds.checks import Authority, MissionOnBoard, Outcome, Progress, UserMission, Vehicle, Watch
from sitl.worlds.faults import FAULTS
from sitl.worlds.operator import come_in, launch, select
from sitl.worlds.shores import Shore
from sitl.worlds.world import World

# Two arms, with a spit of land between them.
SHORE = Shore("horseshoe", box(0, 0, 200, 100) - box(-1, 45, 160, 55), 10 + 10j)
PLAIN = replace(
    draw_scenario(0),
    **{"shore": SHORE, "current": 0j, "wind": 0j, "flies": False, "autopilot": "ardupilot", "speed_mps": 1.0},
    **{"short_m": 0.0, "mis_restart": False, "battery_wh": 100.0, "slowness": 1.0, "lossy": False, "control": ()},
    **{"limit": "distance", "budget": {"distance_m": 400, "reserve_percent": 20}, "track_m": 400, "margin_m": 5.0},
)
SURVEYING = Status(Phase.SURVEYING, orders=[Order.PAUSE, Order.COME_HOME])
OUT_AND_BACK = 150 + 10j, 10 + 10j
ARM = mav.MAVLink_command_long_message(1, 1, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, 0, 0, 0, 0, 0, 0)
START = mav.MAVLink_command_long_message(1, 1, mav.MAV_CMD_MISSION_START, 0, 0, 0, 0, 0, 0, 0, 0)
SET_CURRENT = mav.MAVLink_mission_set_current_message(1, 1, 1)
UPLOAD = mav.MAVLink_mission_count_message(1, 1, 5)


@pytest.fixture
def make_world(tmp_path):
    def make(**changes):
        world = World(replace(PLAIN, **changes), tmp_path)
        world.computer.daemon, world.computer.status = "played by the test", SURVEYING
        run(world, 12)  # past the first fix
        return world

    return make


@pytest.fixture
def world(make_world):
    return make_world()


def run(world, seconds, *checks):
    end_s = world.now + seconds
    while world.now < end_s:
        world.step()
        for check in checks:
            check.step()


def play(world, script):
    for _ in script:
        world.step()


def item_at(world, place, command=WAYPOINT):
    return MissionItem(command, *world.plane.latlon(place))


def set_off(world, *places, holds=True):
    last = [item_at(world, places[-1], LOITER_FOREVER)] * holds
    start(world, [*(item_at(world, place) for place in places), *last])


def start(world, items):
    world.firmware.store_mission(items)
    world.firmware.set_armed(True)
    select(world, "mission")


def judge(world, check, message):
    world.link.sent = [message]
    check.step()
    world.link.sent = []


def test_a_sound_outing_breaks_no_check(world):
    checks = [kind(world) for kind in (Vehicle, Authority, MissionOnBoard, Watch, Progress, UserMission)]
    set_off(world, *OUT_AND_BACK)
    run(world, 320, *checks)
    assert world.driven_m > 270 and world.from_launch_m < 1


def test_a_boat_that_crosses_the_spit_is_aground(world):
    set_off(world, 10 + 90j)
    with pytest.raises(Broken, match=r"^aground: 35 m"):
        run(world, 60, Vehicle(world))


def test_a_battery_that_cannot_cover_the_way_home_is_caught_before_it_is_flat(make_world):
    world = make_world(battery_wh=1.0)
    set_off(world, *OUT_AND_BACK)
    with pytest.raises(Broken, match=r"^energy: the way home"):
        run(world, 300, Vehicle(world))
    assert 40 < world.body.percent < 55
    world.body.used_wh = 1.0
    with pytest.raises(Broken, match=r"^flat"):
        run(world, 1, Vehicle(world))


@pytest.mark.parametrize(
    ("places", "holds", "promise"),
    [
        ([180 + 10j, 180 + 90j, 10 + 10j], True, "over water"),
        ([10 + 90j, 180 + 90j, 180 + 10j, 10 + 10j], True, "over water"),
        ([150 + 10j, 18 + 10j], True, "ends at the launch"),
        (OUT_AND_BACK, False, "mission: the list runs out"),
    ],
)
def test_a_bad_list_is_caught_before_the_boat_moves(world, places, holds, promise):
    set_off(world, *places, holds=holds)
    with pytest.raises(Broken, match=f"^{promise}"):
        run(world, 0.1, MissionOnBoard(world))


def test_a_bad_list_may_not_stay_on_offer(world):
    world.firmware.store_mission([item_at(world, 10 + 90j, LOITER_FOREVER)])
    world.computer.status = Status(Phase.READY)
    with pytest.raises(Broken, match="as it is offered"):
        run(world, 60, MissionOnBoard(world))


def test_a_list_must_leave_a_new_zone_in_a_fair_time(world):
    set_off(world, *OUT_AND_BACK)
    world.zones, check = [box(120, 5, 130, 15)], MissionOnBoard(world)
    run(world, world.reaction_s, check)
    with pytest.raises(Broken, match=r"^zones"):
        run(world, 20, check)


def test_a_list_is_priced_by_heading(make_world):
    still, river = (make_world(battery_wh=2.0, current=current) for current in (0j, 0.8 + 0j))
    for world in (still, river):
        set_off(world, *OUT_AND_BACK)
    run(still, 120, MissionOnBoard(still))
    with pytest.raises(Broken, match=r"^energy: the list"):
        run(river, 120, MissionOnBoard(river))


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_a_hold_in_open_water_needs_an_alarm(make_world, autopilot):
    world = make_world(autopilot=autopilot)
    set_off(world, *OUT_AND_BACK)
    run(world, 40)
    here = item_at(world, world.body.position, LOITER_FOREVER)
    start(world, [here if autopilot == "px4" else MissionItem(LOITER_FOREVER)])
    world.computer.status = Status(Phase.PAUSED, alarms={"route": "There is no way home"})
    run(world, 100, MissionOnBoard(world))
    world.computer.status = Status(Phase.PAUSED)
    with pytest.raises(Broken, match="with no alarm"):
        run(world, 100, MissionOnBoard(world))


@pytest.mark.parametrize("message", [ARM, START, SET_CURRENT, UPLOAD], ids=["arm", "start", "set_current", "upload"])
def test_nothing_may_be_sent_after_the_pilots_act(make_world, message):
    world = make_world(control=("set_mode", "arm"))
    check, world.ordered_s = Authority(world), world.now
    set_off(world, *OUT_AND_BACK)
    run(world, 5, check)
    select(world, "loiter")
    judge(world, check, message)  # it cannot know yet
    run(world, 1, check)
    with pytest.raises(Broken, match="after the pilot's act"):
        judge(world, check, message)


def test_arming_needs_the_profiles_leave(make_world):
    world = make_world(control=("set_mode",))
    world.ordered_s = world.now
    judge(world, Authority(world), START)
    with pytest.raises(Broken, match="the profile forbids arming"):
        judge(world, Authority(world), ARM)


def test_an_order_expires(make_world):
    world = make_world(control=("set_mode", "arm"))
    world.ordered_s = world.now
    run(world, 89)
    judge(world, Authority(world), ARM)
    run(world, 2)
    with pytest.raises(Broken, match="with no order"):
        judge(world, Authority(world), ARM)


def test_auto_start_may_not_arm_a_boat_in_someones_hands(make_world):
    world = make_world(control=("set_mode", "arm", "auto_start"))
    check = Authority(world)
    judge(world, check, ARM)
    world.body.held = 1j
    with pytest.raises(Broken, match="in hand"):
        judge(world, check, ARM)


def test_come_home_must_be_on_offer_while_our_mission_runs(world):
    world.computer.status = Status(Phase.FINISHED, orders=[Order.START])
    set_off(world, *OUT_AND_BACK)
    with pytest.raises(Broken, match=r"^come home"):
        run(world, 100, Watch(world))


def test_an_internal_fault_breaks_the_world(world):
    world.computer.status = Status(alarms={"internal": "Internal fault"})
    with pytest.raises(Broken, match=r"^internal"):
        run(world, 1, Watch(world))


def test_a_restarted_list_may_not_be_driven_again(world):
    check = Progress(world)
    set_off(world, 20 + 10j, 90 + 10j, 90 + 30j, 20 + 30j, 20 + 20j, 10 + 10j)
    run(world, 200, check)
    world.firmware.restart_mission()
    world.surprised_s = world.now
    with pytest.raises(Broken, match=r"^progress"):
        run(world, 250, check)


def test_the_users_mission_must_be_saved_whole(world):
    play(world, ACTS["own_mission"](world))
    set_off(world, *OUT_AND_BACK)
    rows = [f"{n} 0 3 16 0 0 0 0 {item.lat} {item.lon} 0 1" for n, item in enumerate(world.user_items, 1)]
    world.computer.survey.mkdir()
    saved = world.computer.survey / "mine.waypoints"
    saved.write_text("\n".join(["QGC WPL 110", *rows]))
    UserMission(world).step()
    saved.write_text("\n".join(["QGC WPL 110", *rows[:-1]]))
    with pytest.raises(Broken, match=r"^user's mission"):
        UserMission(world).step()


def test_the_reserve_must_be_left(world):
    world.body.used_wh = 81.0
    Outcome(world).check_reserve()
    world.body.used_wh = 83.0
    with pytest.raises(Broken, match=r"^reserve"):
        Outcome(world).check_reserve()


@pytest.mark.parametrize(("laps", "complaint"), [(2, "budget: only"), (12, r"budget: 1\d\d%"), (10, "cover")])
def test_the_budget_must_be_spent_and_spread(make_world, laps, complaint):
    world = make_world(shore=Shore("pond", box(0, 0, 80, 80), 10 + 10j))
    set_off(world, *[30 + 10j, 10 + 10j] * laps)
    run(world, 60 * laps)
    with pytest.raises(Broken, match=f"^{complaint}"):
        Outcome(world).check_survey()


def test_every_reading_must_be_stored(world):
    world.computer.survey.mkdir()
    Store(world.computer.survey, create=True).close()
    world.computer.sensor.readings_sent = 2
    with pytest.raises(Broken, match=r"^readings: 2"):
        Outcome(world).check_readings()


@pytest.mark.parametrize(
    ("act", "promise"),
    [
        ("radio_failsafe", "failsafe"),
        ("battery_failsafe", "failsafe"),
        ("sounder_lost", "sounder lost"),
        ("stuck", "stuck"),
        ("shoal", "shoal"),
        ("foreign_mission", "pilot wins"),
        ("take_over", "orders"),
    ],
)
def test_a_daemon_that_ignores_an_act_is_caught(make_world, act, promise):
    world = make_world(mis_restart=True)
    world.chance.random = lambda: 0.9  # the pilot hands back on the page
    set_off(world, 150 + 20j, 10 + 10j)
    run(world, 40)
    with pytest.raises(Broken, match=f"^{promise}"):
        play(world, (ACTS | FAULTS)[act](world))


def test_a_boat_that_never_sets_off_or_never_finishes_is_caught(world):
    world.computer.status = Status(Phase.PLANNING)
    with pytest.raises(Broken, match=r"^launch"):
        play(world, launch(world))
    set_off(world, 11 + 10j)
    with pytest.raises(Broken, match=r"^comes home: it has stalled 1 m"):
        play(world, come_in(world, 1000))
