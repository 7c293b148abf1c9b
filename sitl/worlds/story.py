"""The order of a world's day: the beginning, the launch, each act when it is due, the return, and what follows."""

from sitl.worlds.acts import ACTS, begin
from sitl.worlds.checks import Outcome
from sitl.worlds.faults import FAULTS
from sitl.worlds.operator import Script, come_in, is_home, launch, power_cycle, under_way, wait
from sitl.worlds.world import ENDED, World

_SCRIPTS = ACTS | FAULTS
_SETTLED_S = 8.0


def story(world: World, outcome: Outcome) -> Script:
    scenario = world.scenario
    longest_s = 5 * scenario.track_m / scenario.speed_mps + 300
    world.computer.start(world.now)
    if scenario.beginning:
        yield from _SCRIPTS[scenario.beginning](world)
    yield from launch(world)
    for due_m, name in scenario.acts:
        yield from _until_due(
            world, due_m, longest_s, ("surveying", "returning") if name == "come_home" else ("surveying",)
        )
        if world.phase in ENDED:
            break
        if world.phase == "surveying" or name == "come_home":
            yield from _SCRIPTS[name](world)
        if {"other_lake", "daemon_dead"} & set(world.acts):
            return
    yield from come_in(world, longest_s)
    outcome.check_reserve()
    if world.phase == "needs_battery" and scenario.limit == "two_batteries" and not outcome.cut_short:
        yield from _new_battery(world)
        yield from come_in(world, longest_s)
        outcome.check_reserve()
    outcome.check_survey()
    if scenario.ending and world.phase == "finished":
        yield from _SCRIPTS[scenario.ending](world)


def _until_due(world: World, due_m: float, longest_s: float, phases: tuple[str, ...]) -> Script:
    """Each act finds the daemon in command, so that two faults do not add up to one that nothing could meet."""
    since_s, settled_s = world.now, _SETTLED_S * bool(set(world.acts) - {world.scenario.beginning})

    def is_due() -> bool:
        nonlocal since_s
        if not (world.on_our_mission and world.in_touch_s and world.phase in phases):
            since_s = world.now
        is_settled = world.now - since_s > settled_s and world.now - world.surprised_s > world.reaction_s
        return world.driven_m >= due_m and is_settled

    yield from under_way(world, longest_s, lambda: is_due() or world.phase in ENDED)


def _new_battery(world: World) -> Script:
    begin(world, "new_battery")
    yield from wait(world, 30, lambda: world.body.height_m == 0)
    world.put_down(world.launch)
    yield from power_cycle(world, fresh_battery=True)
    yield from wait(world, world.reaction_s + 20, lambda: world.phase == "ready")
    if not is_home(world):
        yield from launch(world, hands_back=True)
