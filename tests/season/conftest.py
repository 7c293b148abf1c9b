from contextlib import closing

import pytest

from agent.survey.record.store import Event, Sample, Store
from tests.season.aboard import FIRST, write_profile
from tests.season.blueos import BlueOS
from tests.season.boat import Boat
from tests.web.conftest import browser, visit
from tests.web.pond import latlon, make_survey

__all__ = ["browser", "visit"]
LATE_EVENING_S = 1778111000.0  # 23:43 UTC on 6 May, and so the 7th at 12° east


@pytest.fixture
def folder(tmp_path):
    """With one finished survey."""
    (first := write_profile(tmp_path) / "surveys" / FIRST).mkdir(parents=True)
    make_survey(first)
    with Store(first) as store:
        dated = Sample(1e6, "sonar", "depth", None, None, *latlon(0, 0), flags=1, utc_s=LATE_EVENING_S)
        store.write([Event(1e6, "info", "begun", ""), dated], {"name": "First", "begun": True, "finished": True})
    return tmp_path


@pytest.fixture
def boat(tmp_path):
    with closing(Boat(tmp_path / "aboard")) as boat:
        yield boat
        assert not boat.folder.exists() or "Traceback" not in boat.log, boat.log


@pytest.fixture
def blueos(boat):
    """With the extension running on it."""
    with closing(BlueOS(boat.sonar_port)) as blueos:
        boat.switch_on("--blueos", "--link", boat.link, "--ping-service", blueos.url)
        blueos.entry = blueos.scan(boat.port)
        yield blueos
