"""Faults of the battery, and of the water that the vehicle is in."""

import math

import numpy as np

from agent.arrays import Array
from sitl.harness.faults.script import Fault, Script, Seen, delay_of, until, wait
from sitl.harness.rig import Rig

_RESERVE = 0.2
_SHOAL_M = 14.0
_LEAST_DEPTH_M = 1.0
_PUSHED_OUT_M = 12.0


def _fit_battery(rig: Rig, share: float) -> None:
    """One whose usable charge covers this share of the budget."""
    body, speed_mps = rig.firmware.body, rig.setup.cruise_mps
    body.battery_wh = share * body.cruise_w(speed_mps) * rig.scene.budget_m / speed_mps / 3600 / (1 - _RESERVE)
    rig.profile["budget"] |= {"battery_wh": body.battery_wh, "cruise_w": body.cruise_w(speed_mps)}


def consumption(rig: Rig, seen: Seen) -> Script:
    _fit_battery(rig, 0.95)
    farthest_m = float(np.linalg.norm(rig.scene.field.cells - rig.scene.start, axis=1).max())
    yield from until(
        lambda: rig.driven_m > 0.2 * rig.scene.budget_m and rig.home_m > farthest_m * (0.9 - 0.6 * _done(rig))
    )
    rig.firmware.body.drain, seen["at_s"], seen["home_m"] = 1.3, rig.now, rig.home_m


def _done(rig: Rig) -> float:
    return rig.driven_m / rig.scene.budget_m


def battery_swap(rig: Rig, seen: Seen) -> Script:
    _fit_battery(rig, 0.65)
    body = rig.firmware.body
    while True:
        yield from until(lambda: rig.operator.texts and "change the battery" in rig.operator.texts[-1][1])
        yield from until(lambda: body.height_m == 0)
        seen.setdefault("at_s", rig.now)
        seen["percent"] = min(seen.get("percent", 100), body.percent)
        # The operator shuts the computer down before pulling the battery.
        rig.sensing = False
        yield from wait(rig, 1)
        rig.daemon.stop()
        rig.daemon.kill()
        rig.firmware.reboot()
        body.used_wh, rig.sensing = 0.0, True
        for sensor in rig.emulators:
            sensor.power_cycle()
        rig.daemon.start()
        yield from until(lambda: "change the battery" not in rig.operator.texts[-1][1])


def shoal(rig: Rig, seen: Seen) -> Script:
    """It appears dead ahead, in a lake that is otherwise deep enough."""
    rig.profile["vehicle"]["min_depth_m"] = _LEAST_DEPTH_M
    rig.bend = lambda position, depth_m: max(depth_m, 2 * _LEAST_DEPTH_M)
    runner, body, area = rig.firmware.runner, rig.firmware.body, rig.scene.field.area

    def ahead() -> Array:
        return np.asarray(rig.position + 2 * _SHOAL_M * np.array([body.heading.real, body.heading.imag]))

    def has_room() -> bool:
        on_a_leg = runner.leg and abs(runner.leg.end - body.position) > 2 * _SHOAL_M < 3 * abs(
            runner.leg.start - body.position
        )
        away = rig.driven_m > 0.15 * rig.scene.budget_m and rig.home_m > 5 * _SHOAL_M
        return bool(on_a_leg and away and area.shore_distance(ahead()) > 2 * _SHOAL_M)

    yield from until(has_room)
    centre, since_s = ahead(), rig.now
    rig.bend = lambda position, depth_m: min(
        max(depth_m, 2 * _LEAST_DEPTH_M), 0.4 + 0.6 * (math.dist(position, centre) / _SHOAL_M) ** 2
    )
    seen |= {"at_s": since_s, "xy": centre.tolist(), "radius_m": _SHOAL_M, "nearest_m": math.inf}
    while True:
        seen["nearest_m"] = min(seen["nearest_m"], math.dist(rig.position, centre))
        yield


def pushed(rig: Rig, seen: Seen) -> Script:
    area, body, since_s = rig.scene.field.area, rig.firmware.body, rig.now
    around = np.exp(1j * np.linspace(0, math.tau, 24))
    probes = rig.position + (area.shore_distance(rig.position) + 5) * np.column_stack([around.real, around.imag])
    body.current = 15 * complex(around[np.argmax(np.linalg.norm(area.nearest(probes) - probes, axis=1))])
    yield from wait(rig, 120, lambda: math.dist(area.nearest(rig.position), rig.position) > _PUSHED_OUT_M)
    body.current = 0j
    yield from wait(rig, 180, lambda: area.contains(rig.position) and area.shore_distance(rig.position) > 3)
    seen |= {"until_s": rig.now, "warned_s": delay_of(rig, "outside", since_s)}


def stuck(rig: Rig, seen: Seen) -> Script:
    rig.firmware.body.stuck, since_s = True, rig.now
    yield from wait(rig, 75, lambda: rig.operator.texts and "No progress" in rig.operator.texts[-1][1])
    rig.firmware.body.stuck, seen["warned_s"] = False, delay_of(rig, "No progress", since_s)


FAULTS = {
    "consumption": Fault(consumption, lasting=True, built_in_only=True),
    "battery-swap": Fault(battery_swap, lasting=True, built_in_only=True),
    "shoal": Fault(shoal, lasting=True, built_in_only=True, boats_only=True),
    "pushed": Fault(pushed, built_in_only=True),
    "stuck": Fault(stuck, built_in_only=True),
}
