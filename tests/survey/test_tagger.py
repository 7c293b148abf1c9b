import pytest

from agent.profile.sensors import NmeaSettings, WaterLevelSettings
from agent.survey import Flag
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.tagger import Tagger
from hardware.clock import Clock
from hardware.history import Fix
from hardware.mav import mav
from hardware.sensors import Reading
from hardware.telemetry import Telemetry


def tagged(fix_times_s, arrives_s, now, latency_s=0.0):
    """On a boat that goes north by 1e-5 degrees a second."""
    sensors = [NmeaSettings(type="nmea", name="sounder", port="/x", latency_s=latency_s)]
    telemetry = Telemetry(Clock(0.0))
    tagger = Tagger(sensors, Corrector(sensors, WaterLevelSettings()), telemetry)
    tagger.add(sensors[0].name, Reading("depth", 4.0), arrives_s)
    for time_s in fix_times_s:
        telemetry.history.add_fix(Fix(time_s, 52 + 1e-5 * time_s, 13.0, 30.0, 0.0, 1.1132, 0.0, 3))
    return tagger.due(now)


def test_a_reading_waits_for_the_next_position():
    assert tagged([0, 1], arrives_s=1.2, now=1.3) == []


@pytest.mark.parametrize("latency_s", [0.0, 0.8])
def test_its_place_is_that_of_the_moment_it_was_measured(latency_s):
    (sample,) = tagged([0, 1, 2, 3], arrives_s=2.25, now=3, latency_s=latency_s)
    assert (sample.lat, sample.flags) == (pytest.approx(52 + 1e-5 * (2.25 - latency_s), abs=1e-9), 0)


def test_in_a_gap_between_fixes_it_is_kept_and_flagged():
    (sample,) = tagged([0, 1, 9], arrives_s=5, now=9)
    assert (sample.raw, sample.lat, sample.flags) == (4.0, None, Flag.NO_FIX)


def rtk_sounding(drift_m=0.0, offset_m=(0.0, 0.0, 0.0), detail=(), **settings):
    """The antenna is 0.5 m above water at 30 m, and the bed 5 m below it. The boat heads north."""
    sensors = [NmeaSettings(type="nmea", name="sounder", port="/x", **{"down_m": 0.7} | settings)]
    telemetry = Telemetry(Clock(0.0))
    tagger = Tagger(sensors, Corrector(sensors, WaterLevelSettings(source="rtk", datum_m=30)), telemetry)
    for axis, metres in zip("XYZ", offset_m, strict=True):
        telemetry.hear(mav.MAVLink_param_value_message(f"GPS1_POS_{axis}".encode(), metres, 9, 1, 0), 0.0)
    for ms in range(0, 4000, 200):
        origin_mm = round(1000 * (30.5 + offset_m[2] + drift_m))
        place = 520_000_000, 130_000_000
        telemetry.hear(mav.MAVLink_gps_raw_int_message(1000 * ms, 6, *place, 30_500, 1, 1, 0, 0, 20), ms / 1000)
        telemetry.hear(mav.MAVLink_global_position_int_message(ms, *place, origin_mm, 0, 0, 0, 0, 0), ms / 1000)
        telemetry.hear(mav.MAVLink_attitude_message(ms, 0, 0, 0, 0, 0, 0), ms / 1000)
    tagger.add("sounder", Reading("depth", 5.0 if detail else 4.8, detail=dict(detail)), 3.0)
    return tagger.due(4.0)[0]


@pytest.mark.parametrize("drift_m", [0, 3, -3])
def test_an_rtk_depth_does_not_rest_on_the_barometer(drift_m):
    assert (rtk_sounding(drift_m).value, rtk_sounding(drift_m).flags) == (pytest.approx(5.0), 0)


@pytest.mark.parametrize(
    "settings", [{}, {"measured_from": "origin", "forward_m": 0.16, "right_m": 0.365, "down_m": 0.48}]
)
def test_a_blueboats_antenna_offset_moves_neither_the_depth_nor_its_place(settings):
    sample = rtk_sounding(offset_m=(0.16, 0.365, -0.22), **settings)
    assert sample.value == pytest.approx(5.0)
    assert ((sample.lat - 52) * 111_267, (sample.lon - 13) * 68_678) == pytest.approx((0.16, 0.365), abs=0.002)


def test_the_draft_inside_dbs_is_not_counted_twice_with_rtk():
    assert rtk_sounding(detail={"below_surface": True}, draft_m=0.2).value == pytest.approx(5.0)
    assert rtk_sounding(detail={"below_surface": True}).flags == Flag.NO_WATER_LEVEL
