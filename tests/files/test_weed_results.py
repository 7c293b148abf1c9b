"""A stored survey of a weed bed: live, exported and corrected again."""

import numpy as np
import pytest
import shapely

from agent.profile.sensors import PingSettings, WaterLevelSettings
from agent.results.export import export_survey
from agent.results.stored import stored_series, stored_site
from agent.survey import Store
from agent.survey.ingest.corrections import Corrector
from agent.survey.ingest.recorrection import correct_again
from agent.survey.mapping.feed import Feed
from agent.survey.mapping.mapper import Mapper
from hardware.sensors import Reading

SONAR = PingSettings(type="ping", name="sonar", port="none", draft_m=0.1)


@pytest.fixture
def weedy(pond, tmp_path):
    """The folder, and the live maps. Within 40 m of the middle every ping is short, with the bed in its trace."""
    times, xy, depths = pond.drive(rate_hz=1)
    corrector, random, rows = Corrector([SONAR], WaterLevelSettings()), np.random.default_rng(0), []
    for time_s, place, (lat, lon), depth in zip(times, xy, pond.frame.to_latlon(xy), depths, strict=True):
        readings = [Reading("depth", depth - 0.1)]
        if shapely.Point(place).distance(shapely.Point(pond.centre)) < 40:
            bed = readings[0]._replace(detail={"from_trace": True})
            readings = [bed, Reading("depth", bed.value - random.uniform(0.6, 1.4))]
        samples = (corrector.sample("sonar", reading, time_s) for reading in readings)
        rows += [corrector.correct(sample._replace(antenna_lat=lat, antenna_lon=lon)) for sample in samples]
    meta = {"estimator": "ordinary", "estimator_options": {"cell_m": 8}, "shoreline": False}
    with Store(pond.survey(tmp_path / "survey", readings=False, meta=meta)) as store:
        site = stored_site(store)
        live = Mapper(site.new_estimator)
        feed = Feed(live, site.frame, site.area)
        for start in range(0, len(rows), 45):
            store.write(rows[start : start + 45])
            store.add_flags(feed.take(store))
        store.add_flags(feed.flush())
    return tmp_path / "survey", live


def test_the_stored_survey_gives_the_live_maps_and_corrects_the_bed_in_the_trace_too(weedy, pond):
    (folder, live), middle = weedy, pond.centre + np.array([[0.0, 0], [20, 0], [0, -20]])
    with Store(folder) as store:
        again = stored_site(store).mapper([stored_series(store)["depth"]])
        correct_again(store, [SONAR.model_copy(update={"gain": 1.05})], WaterLevelSettings())
        scaled = stored_site(store).mapper([stored_series(store)["depth"]])
    assert again.quantities == live.quantities == ["depth", "canopy_height", "canopy_cover"]
    for name in live.quantities:
        assert again.estimator(name).predict(middle).mean == pytest.approx(live.estimator(name).predict(middle).mean)
    assert live.estimator("depth").predict(middle).mean == pytest.approx(pond.depth(middle), abs=0.15)
    assert scaled.estimator("depth").predict(middle).mean == pytest.approx(1.05 * pond.depth(middle), abs=0.15)


def test_the_results_show_the_weed(weedy, leadline, tmp_path):
    names = {path.name for path in export_survey(weedy[0], cell_m=5)}
    assert {"canopy_height.tif", "canopy_cover.png", "canopy_cover.asc"} <= names
    report = (weedy[0] / "results/report.html").read_text()
    assert "Weed was found" in report
    assert "Mean canopy height" in report
    figures = leadline("map", weedy[0], "--quantity", "canopy_cover", "--cell-m", 5, "-o", tmp_path / "cover.asc")
    assert (figures["unit"], figures["map_max"]) == ("%", pytest.approx(100, abs=5))
    assert "Weed was found" in figures["warnings"][0]
    assert "from weed" in leadline("inspect", weedy[0])["warnings"][0]


def test_a_bare_pond_has_no_canopy_to_map(pond, leadline, tmp_path):
    folder = pond.survey(tmp_path / "survey", rate_hz=1)
    assert "no weed was found" in leadline(
        "map", folder, "--quantity", "canopy_cover", "-o", tmp_path / "a.asc", status=2
    )
