from datetime import UTC, datetime

import pytest
from pydantic import TypeAdapter

from agent.errors import InputError
from agent.flags import Flag
from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.levels import Gauge
from hardware.sensors import Reading

NOON_S = datetime(2026, 5, 6, 12, tzinfo=UTC).timestamp()
CLEAN = "Time (UTC),Level (m)\n2026-05-06 12:00,1.25\n2026-05-06 13:00,-0.5\n"


@pytest.fixture
def settings(tmp_path):
    def write(text, encoding="utf-8", **more):
        (tmp_path / "gauge.csv").write_bytes(text.encode(encoding))
        return WaterLevelSettings(source="gauge", file=tmp_path / "gauge.csv", **more)

    return write


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (CLEAN, {}),
        (CLEAN.replace("\n", "\r\n\r\n"), {"encoding": "utf-16"}),
        (f"Harbour gauge 7, exported 2026-05-07 09:00\n,\n{CLEAN}Printed on 2026-05-07\n", {}),
        ("2026-05-06T15:00:00+02:00 -0,5\n2026-05-06T14:00:00+02:00 1,25", {"unit": "m"}),
        ("1778068800000,1250 mm\n1778072400000,-500 mm", {}),
        (
            "Pegel Süd\nDatum;Uhrzeit;Wasserstand [cm];Temperatur\n06.05.2026;14:00;125,0;9\n06.05.2026;15:00;-50,0;9",
            {"encoding": "cp1252", "timezone": "Europe/Berlin"},
        ),
        (
            "Date Time, Water Level, Sigma, Quality\n2026-05-06 12:00,1.250,0.1,v\n2026-05-06 12:06,,,\n"
            "2026-05-06 12:12,-9999,0,p\n2026-05-06 13:00,-0.500,0.1,v",
            {"timezone": "UTC", "unit": "m"},
        ),
        (
            '"Date","Time (GMT)","Predicted (m)","Verified (m)"\n"2026/05/06","12:00","9","1.25"\n'
            '"2026/05/06","13:00","9","-0.5"',
            {"column": "verified (m)"},
        ),
        (
            "# Retrieved: 2026-05-07 12:00:00 EDT\nagency_cd\tsite_no\tdatetime\ttz_cd\t12_00065\t12_00065_cd\n"
            "5s\t15s\t20d\t6s\t14n\t10s\nUSGS\t0164\t2026-05-06 08:00\tEDT\t4.10105\tP\n"
            "USGS\t0164\t2026-05-06 08:15\tEDT\tIce\tP\nUSGS\t0164\t2026-05-06 09:00\tEDT\t-1.64042\tP",
            {},
        ),
        ("level,time\nm,UTC-5\n1.25,5/6/26 7:00 AM\n-0.5,5/6/26 8:00 AM", {"date_order": "mdy"}),
        ('time,level_m\n"May 6, 2026 12:00 PM UTC",1.25\n6 May 2026 13:00Z,-0.5', {}),
    ],
)
def test_files_as_they_are_saved(settings, text, more):
    gauge = Gauge.read(settings(text, **more))
    assert gauge.times_s == [NOON_S, NOON_S + 3600]
    assert gauge.levels_m == pytest.approx([1.25, -0.5], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row has a date"),
        (CLEAN.replace(" (UTC)", ""), "line 2: .* set water_level.timezone"),
        (CLEAN.replace(" (m)", ""), "set water_level.unit"),
        (CLEAN.replace("2026-05-06", "05/06/2026"), "set water_level.date_order"),
        (CLEAN.replace("05-06 13", "02-30 13"), "line 3: .* is not a date"),
        (CLEAN.replace("13:00", "12:00"), "line 3 gives a second level"),
        (CLEAN.replace("-0.5", "0.5.1"), "line 3: '0.5.1' is not a plain number"),
        (CLEAN + "2026-05-06 14:00,1,5", "line 4 has more cells"),
        ("2026-05-06 12:00Z,1.0,2.0", "column 2 or column 3; set water_level.column"),
    ],
)
def test_what_is_unclear_is_named(settings, text, message):
    with pytest.raises(InputError, match=f"gauge.csv: .*{message}"):
        Gauge.read(settings(text))


def test_the_hour_that_comes_twice(settings):
    rows = [f"25.10.2026 {hour}:00;{level}" for level, hour in enumerate([1, 2, 2, 3])]
    gauge = Gauge.read(settings("\n".join(rows), timezone="Europe/Berlin", unit="m"))
    assert [(time_s - gauge.times_s[0]) / 3600 for time_s in gauge.times_s] == gauge.levels_m == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("minutes", "depth_m", "flags"),
    [(0, 4.0, 0), (30, 4.875, 0), (65, 5.75, 0), (-20, 5, Flag.NO_WATER_LEVEL), (200, 5, Flag.NO_WATER_LEVEL)],
)
def test_depth_counts_from_the_datum_where_the_gauge_covers_its_time(settings, minutes, depth_m, flags):
    sonar = TypeAdapter(SensorSettings).validate_python({"type": "autopilot", "name": "s"})
    corrector = Corrector([sonar], settings(CLEAN + "2026-05-06 18:00,2.0", datum_m=0.25))
    sample = corrector.correct(corrector.sample("s", Reading("depth", 5), 0)._replace(utc_s=NOON_S + 60 * minutes))
    assert (sample.value, sample.flags) == (depth_m, flags)
