"""Faults of the first sensor."""

from functools import partial

from sitl.harness.faults.script import Fault, Script, Seen, delay_of, until, wait
from sitl.harness.rig import Rig

_FAULT_S = 20.0
LAG_S = 0.8


def misbehaves(how: str, rig: Rig, seen: Seen) -> Script:
    sensor, since_s = rig.emulators[0], rig.now
    sensor.fault = "silent" if how == "renamed" else how
    yield from wait(rig, 0.5)
    if how == "renamed":
        rig.terminals[0].replug()
        sensor.power_cycle()
    yield from wait(rig, _FAULT_S / 2)
    seen["gap_xy"] = rig.position.tolist()
    yield from wait(rig, _FAULT_S / 2)
    sensor.fault, seen["until_s"] = None, rig.now
    seen["warned_s"] = delay_of(rig, "Sensor", since_s)
    yield from wait(rig, 2 * _FAULT_S)


def slipway_zeros(rig: Rig, seen: Seen) -> Script:
    rig.emulators[0].fault = "zeros"
    yield from until(lambda: rig.driven_m > 3)
    rig.emulators[0].fault, seen["zeros"] = None, rig.emulators[0].readings_sent


def sonar_lag(rig: Rig, seen: Seen, *, known: bool = True) -> Script:
    rig.sensor_lag_s, seen["at_s"] = LAG_S, rig.now
    for sensor in rig.profile["sensors"]:
        sensor["latency_s"] = LAG_S * known
    yield


FAULTS = {
    **{f"sensor-{how}": Fault(partial(misbehaves, how)) for how in ("silent", "frozen", "garbage", "renamed")},
    "bad-fields": Fault(partial(misbehaves, "bad-fields")),
    "slipway-zeros": Fault(slipway_zeros, lasting=True),
    "sonar-lag": Fault(sonar_lag, lasting=True),
    "sonar-lag-unset": Fault(partial(sonar_lag, known=False), lasting=True),
}
