import csv
import math

import pytest
from pydantic import TypeAdapter, ValidationError
from pyproj import Geod
from scipy.spatial.transform import Rotation

from agent.errors import InputError
from agent.flags import Flag
from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.freeze import FreezeWatch
from agent.survey.ingest.recorrection import correct_again
from agent.survey.ingest.settling import Settling
from agent.survey.record.store import Store
from hardware.sensors import Reading

EARTH = Geod(ellps="WGS84")
LAT, LON = 52.0, 5.0
NO_LEVEL = WaterLevelSettings()


def sensor(type="nmea", name="s", **settings):
    return TypeAdapter(SensorSettings).validate_python({"type": type, "name": name, "port": "/dev/x", **settings})


def corrected(settings, reading, level=NO_LEVEL, **state):
    corrector = Corrector([settings], level)
    sample = corrector.sample("s", reading, 0)._replace(antenna_lat=LAT, antenna_lon=LON, **state)
    once = corrector.correct(sample)
    assert corrector.correct(once) == once
    return once


def north_east_m(sample):
    bearing, _, distance = EARTH.inv(LON, LAT, sample.lon, sample.lat)
    return distance * math.cos(math.radians(bearing)), distance * math.sin(math.radians(bearing))


@pytest.mark.parametrize(
    ("draft_m", "detail", "expected"),
    [
        (None, {}, 5),
        (0.2, {}, 5.2),
        (None, {"draft_m": 0.3}, 5.3),
        (0.2, {"draft_m": 0.3}, 5.2),
        (0.2, {"below_surface": True}, 5),
    ],
)
def test_draft_counts_exactly_once(draft_m, detail, expected):
    assert corrected(sensor(draft_m=draft_m), Reading("depth", 5, detail=detail)).value == pytest.approx(expected)


@pytest.mark.parametrize("angles", [(90, 0, 0), (200, 10, -15), (-30, -12, 4)])
def test_offset_and_a_pencil_beam_agree_with_scipy_and_pyproj(angles):
    yaw, pitch, roll = map(math.radians, angles)
    settings = sensor(forward_m=2, right_m=-1, down_m=1.5, beam_deg=0)
    sample = corrected(settings, Reading("depth", 20), yaw_rad=yaw, pitch_rad=pitch, roll_rad=roll)
    turn = Rotation.from_euler("ZYX", [yaw, pitch, roll])
    assert north_east_m(sample) == pytest.approx(turn.apply([2, -1, 21.5])[:2], abs=1e-3)
    assert sample.value == pytest.approx(turn.apply([0, 0, 20])[2])


@pytest.mark.parametrize(("roll_deg", "slant_deg", "flags"), [(10, 0, 0), (22.5, 10, 0), (42.5, 30, Flag.TILTED)])
def test_a_wide_beam_needs_no_correction_until_it_leaves_the_vertical(roll_deg, slant_deg, flags):
    sample = corrected(sensor(), Reading("depth", 10), roll_rad=math.radians(roll_deg))
    assert (sample.value, sample.flags) == (pytest.approx(10 * math.cos(math.radians(slant_deg))), flags)


@pytest.mark.parametrize(("celsius", "salinity", "speed"), [(10, 0, 1447), (25, 0, 1497), (20, 35, 1521)])
def test_sound_speed_scales_the_echo_and_not_the_draft(celsius, salinity, speed):
    corrector = Corrector([sensor(sound_speed_mps="measured", water_salinity_psu=salinity, draft_m=1)], NO_LEVEL)
    corrector.sample("s", Reading("temperature", celsius), 0)
    corrector.sample("s", Reading("temperature", -1023), 0)
    assert corrector.correct(corrector.sample("s", Reading("depth", 15), 0)).value == pytest.approx(
        speed / 100 + 1, abs=0.006
    )


def test_rtk_height_replaces_the_draft():
    level, settings = WaterLevelSettings(source="rtk", datum_m=100), sensor(down_m=0.8, draft_m=0.3)
    high_water = corrected(settings, Reading("depth", 5), level, antenna_alt_m=101.5, fix_type=6)
    assert (high_water.value, high_water.flags) == (pytest.approx(4.3), 0)
    assert corrected(settings, Reading("depth", 5), level, antenna_alt_m=101.5, fix_type=3).flags == Flag.NO_WATER_LEVEL


@pytest.mark.parametrize(
    ("reading", "value", "flags"),
    [
        (Reading("depth", 0, 100), None, Flag.ZERO),
        (Reading("depth", -1, 100), None, Flag.OUT_OF_RANGE),
        (Reading("depth", 0.25, 100), 0.75, Flag.OUT_OF_RANGE),
        (Reading("depth", 5, 20), 5.5, Flag.LOW_CONFIDENCE),
        (Reading("depth", 5, 100, frozen=True), 5.5, Flag.FROZEN),
    ],
)
def test_doubtful_soundings_are_flagged_and_keep_their_raw_value(reading, value, flags):
    sample = corrected(sensor("ping", draft_m=0.5), reading)
    assert (sample.raw, sample.value, sample.flags) == (reading.value, value, flags)


def probe(corrector, microsiemens):
    readings = [
        Reading("conductivity", microsiemens),
        Reading("salinity", microsiemens, None, {"from_conductivity": 1}),
    ]
    return [corrector.correct(corrector.sample("s", reading, 0)) for reading in readings]


def test_conductivity_is_compensated_once_and_waits_for_its_thermometer():
    corrector = Corrector([sensor("ezo"), sensor("ezo", "t", circuit="temperature")], NO_LEVEL)
    assert [sample.flags for sample in probe(corrector, 1000)] == [Flag.LOW_CONFIDENCE] * 2
    corrector.sample("t", Reading("temperature", 15), 0)
    assert probe(corrector, 1000)[0].value == pytest.approx(1236.1, abs=0.05)
    assert probe(corrector, 42914)[1].value == pytest.approx(34.99677, abs=1e-5)


def test_salinity_matches_a_real_sondes_own(shared):
    settings = sensor("ascii", pattern="(?P<conductivity>.+),(?P<temperature>.+)", compensated=True)
    corrector = Corrector([settings], NO_LEVEL)
    with (shared / "soundings" / "sonde_biscayne_bay.csv").open() as file:
        for row in csv.DictReader(file):
            corrector.sample("s", Reading("temperature", float(row["Temp C"])), 0)
            conductivity, salinity = probe(corrector, given := 1000 * float(row["SpCond mS/cm"]))
            assert (conductivity.value, salinity.value) == (given, pytest.approx(float(row["Sal ppt"]), abs=0.015))


@pytest.mark.parametrize(("was_s", "true_s"), [(0, 0.8), (1.5, 0.3)])
def test_a_new_latency_moves_readings_along_the_turn_and_can_be_undone(tmp_path, was_s, true_s):
    def state(time_s):  # a circle of 4 m at 2 m/s
        lon, lat, _ = EARTH.fwd(LON, LAT, math.degrees(time_s / 2), 4)
        velocity = {"north_mps": -2 * math.sin(time_s / 2), "east_mps": 2 * math.cos(time_s / 2)}
        return {"antenna_lat": lat, "antenna_lon": lon, **velocity}

    old = [sensor(latency_s=was_s)]
    corrector, times = Corrector(old, NO_LEVEL), [step / 10 for step in range(900)]
    samples = [corrector.sample("s", Reading("depth", 5), t)._replace(**state(t - was_s)) for t in times]
    samples[400] = samples[400]._replace(flags=Flag.SPIKE)
    with Store(tmp_path, create=True) as store:
        store.write(map(corrector.correct, samples))
        before, new = list(store.samples()), [sensor(latency_s=true_s, draft_m=0.25)]
        assert correct_again(store, new, NO_LEVEL, write=False)["changed"] == 900
        assert correct_again(store, new, NO_LEVEL)["flagged"] == {"spike": 1}
        for _, sample in list(store.samples())[15:-15]:
            truth = state(sample.time_s - true_s)
            assert EARTH.inv(sample.lon, sample.lat, truth["antenna_lon"], truth["antenna_lat"])[2] < 0.01
            assert (sample.raw, sample.value) == (5, 5.25)
        assert correct_again(store, new, NO_LEVEL)["changed"] == 0
        correct_again(store, old, NO_LEVEL)
        assert list(store.samples()) == before
        with pytest.raises(InputError, match="readings are from s, but the profile has other"):
            correct_again(store, [sensor(name="other")], NO_LEVEL)


def test_a_dipped_probe_settles_when_its_lag_has_died_away():
    settling = Settling(tolerance=1, window_s=3)
    # Over 3 s it moves by 100 exp(-t/4) (exp(3/4) - 1), which falls to 1 at t = 18.9.
    assert next(t for t in range(60) if settling.add(t, 100 * (1 - math.exp(-t / 4)))) == 19
    settling.reset()
    assert [settling.add(t, 100) for t in (20, 30, 31)] == [False, False, True]


@pytest.mark.parametrize(("moving", "frozen"), [(True, True), (False, False)])
def test_noise_that_vanishes_on_a_steep_slope_is_a_freeze_unless_at_rest(moving, frozen):
    watch = FreezeWatch()
    for t in range(45):
        watch.add(Reading("ph", round(min(t, 40) + 0.1 * math.sin(min(t, 40) ** 2), 3)), t, moving)
    assert watch.frozen == frozen


@pytest.mark.parametrize(
    ("name", "column", "interval_s"),
    [("blueos_ping2_kona", "Distance (cm)", 0.5), ("deeper_aburatsubo", 2, 0.07), ("logger_grohn_harbour", 2, 1)],
)
def test_real_sounders_never_look_frozen(shared, name, column, interval_s):
    watch = FreezeWatch()
    with (shared / "soundings" / f"{name}.csv").open() as file:
        depths = [float(row[column]) for row in (csv.reader if column == 2 else csv.DictReader)(file)]
    assert not any(
        watch.add(Reading("depth", depth), at * interval_s, True) for at, depth in enumerate(depths) if depth
    )


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({"type": "ascii", "pattern": "(["}, "not a regular expression"),
        ({"type": "ascii", "pattern": r"(\d+)"}, "name each value"),
        ({"type": "ascii", "pattern": "(?P<ph>.*)", "scales": {"hp": 2}}, "the pattern has ph"),
        ({"port": "udp://host"}, "udp://HOST:PORT"),
        ({"valid_min": 5, "valid_max": 1}, "must be below"),
    ],
)
def test_bad_settings_name_their_mend(settings, mend):
    with pytest.raises(ValidationError, match=mend):
        sensor(**settings)


@pytest.mark.parametrize(("noise_sd", "expected"), [(None, 0.2), (0.15, 0.25)])
def test_a_noise_that_grows_with_the_reading(noise_sd, expected):
    settings = sensor(noise_sd=noise_sd, noise_variance_per_unit=0.005, gain=2)
    assert corrected(settings, Reading("depth", 4.0)).noise_sd == pytest.approx(expected)
