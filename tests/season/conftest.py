from contextlib import closing

import pytest

from tests.season.blueos import BlueOS
from tests.season.boat import Boat
from tests.web.conftest import browser, visit

__all__ = ["browser", "visit"]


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
