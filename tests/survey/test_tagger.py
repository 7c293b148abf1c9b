import pytest

from agent.profile.sensors import NmeaSettings, WaterLevelSettings
from agent.survey import Flag
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.tagger import Tagger
from hardware.clock import Clock
from hardware.history import Fix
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
