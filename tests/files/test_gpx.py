import numpy as np
import pytest

from agent.errors import InputError
from agent.files.areas import read_area
from agent.geo import Frame

FRAME = Frame.around(45.0, -93.0)
ORIGIN = FRAME.to_xy(45.0, -93.0)
DISC_M2 = np.pi * 100**2


def arc(turns, start=0.0):
    angles = 2 * np.pi * np.arange(start, start + turns, 0.005)
    wander = np.random.default_rng(0).normal(0, 0.4, (len(angles), 2))
    return 100 * np.column_stack([np.cos(angles), np.sin(angles)]) + wander


def gpx(*tracks, kind="trk"):
    def segment(xy):
        points = "".join(f'<{kind}pt lat="{lat}" lon="{lon}"/>\n' for lat, lon in FRAME.to_latlon(ORIGIN + xy))
        return f"<trkseg>{points}</trkseg>" if kind == "trk" else points

    body = "".join(f"<{kind}><name>Étang</name>{''.join(map(segment, track))}</{kind}>" for track in tracks)
    return f'<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "lap.gpx").write_bytes(text.encode(encoding))
    return read_area(tmp_path / "lap.gpx")


TAIL = np.linspace([300, 0], [100, 0], 50)
LAPS = {
    "closed": gpx([arc(1)]),
    "past its start": gpx([arc(1.3)]),
    "twice": gpx([arc(2)]),
    "out from a ramp and back": gpx([TAIL, arc(1), TAIL[::-1] + np.array([0, -2])]),
    "from the middle": gpx([np.linspace([0, 0], [100, 0]), arc(1.1)]),
    "in segments": gpx([arc(0.5), arc(0.5, 0.5)]),
    "beside the drive there": gpx([TAIL], [arc(1)]),
    "a route": gpx([arc(1)], kind="rte"),
    "with no fix at first": gpx([arc(1)]).replace("<trkseg>", '<trkseg><trkpt lat="0" lon="0"/>'),
}


@pytest.mark.parametrize("name", LAPS)
def test_a_lap_is_the_water_inside_it(tmp_path, name):
    outline = read(tmp_path, LAPS[name])
    assert outline.area_m2 == pytest.approx(DISC_M2, rel=0.02) and not outline.holes
    assert np.linalg.norm(np.array(FRAME.project(outline.polygon).exterior.coords) - ORIGIN, axis=1).max() < 108


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_it_reads_in_any_encoding(tmp_path, encoding):
    assert read(tmp_path, LAPS["closed"], encoding).area_m2 == pytest.approx(DISC_M2, rel=0.02)


def test_a_second_lap_inside_is_an_island_and_a_gap_is_told(tmp_path):
    outline = read(tmp_path, gpx([arc(0.9)], [0.2 * arc(1)]))
    assert outline.holes == 1 and any("straight line of 6" in note for note in outline.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (gpx([arc(0.5)]), "drive the rest of the way round"),
        (gpx([TAIL, TAIL[::-1]]), "too short|encloses no water"),
        (gpx(), "no track or route"),
        (gpx([np.random.default_rng(0).normal(0, 100, (3000, 2))]), "too tangled"),
        (LAPS["closed"].replace('lat="', 'lat="N', 1), "point 1 has the position"),
        (LAPS["closed"][:-30], "XML is broken"),
    ],
    ids=range(6),
)
def test_what_is_no_lap_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
