"""What outlives a restart, and an upgrade."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import shapely

from agent.daemon.control import authority, outing
from agent.daemon.control.record import KEY, Record, read_record
from agent.errors import InputError
from agent.survey import Store
from agent.survey.budget import Pack
from sitl.worlds.checks import MissionOnBoard
from sitl.worlds.operator import come_in, launch
from tests.control.days import plain_world, play

UNFINISHED = Path(__file__).with_name("unfinished-format-1.sql")
ITS_POND = shapely.box(0, 0, 175, 110) - shapely.Point(97.7, 55).buffer(15, 4)


def test_the_record_reads_back_as_it_was_stored():
    record = Record(authority.Authority(authority.State.FAILSAFE, "Failsafe"), since_s=3.0)
    record.outing, record.books.pack = outing.Outing(outing.State.RETURNING, outing.Reason.BATTERY), Pack(41.0)
    record.launch.latlon = 52.0, 13.0
    assert read_record({KEY: json.loads(json.dumps(record.stored()))}.get) == record


@pytest.mark.parametrize(("stored", "words"), [({"version": 2}, "newer"), ({"version": 1, "outing": 3}, "damaged")])
def test_a_record_that_cannot_be_read_is_refused(stored, words):
    with pytest.raises(InputError, match=words):
        read_record({KEY: stored}.get)


@pytest.mark.parametrize("ramp", [10 + 4j, 165 + 4j], ids=["same ramp", "other ramp"])
def test_a_survey_that_the_first_release_left_unfinished_goes_on(tmp_path, ramp):
    (tmp_path / "survey").mkdir()
    with closing(sqlite3.connect(tmp_path / "survey" / "survey.sqlite")) as database:
        database.executescript(UNFINISHED.read_text())
    with Store(tmp_path / "survey") as store:
        before = list(store.samples())
    world = plain_world(tmp_path, ITS_POND, ramp, origin=(52.35, 15.0))
    play(world, launch(world))
    play(world, come_in(world, 900), MissionOnBoard(world))
    world.computer.shut_down()
    assert 0.9 * (700 - 148) < world.driven_m < 700 - 148 + 5
    with Store(tmp_path / "survey") as store:
        after = list(store.samples())
        assert store.meta("finished") and after[: len(before)] == before and len(after) > len(before)
