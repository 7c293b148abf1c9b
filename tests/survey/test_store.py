import hashlib
import sqlite3
from contextlib import closing

import pytest

from agent.errors import InputError
from agent.survey import Flag, Store
from agent.survey.record import store
from agent.survey.record.store import Event, PlanRecord, Sample, TrackPoint

READING = Sample(1.5, "ping", "depth", 4.2, 4.3, 52.0, 13.0, utc_s=1.78e9, detail='{"a": 1}')


@pytest.fixture
def folder(tmp_path):
    with Store(tmp_path, create=True) as survey:
        rows = READING, TrackPoint(1, 52, 13), Event(2, "info", "x", "'); DROP TABLE events; --"), PlanRecord(3, "{}")
        survey.write(rows, {"name": "Čertovo jezero"})
    return tmp_path


def test_what_is_written_is_read_back(folder):
    with Store(folder) as survey:
        assert list(survey.samples()) == [(1, READING)]
        assert [event.message for _, event in survey.events()] == ["'); DROP TABLE events; --"]
        assert len(list(survey.track())) == len(list(survey.plans())) == 1
        assert survey.meta("name") == "Čertovo jezero"


def test_flags_add_up_and_leave_the_reading(folder):
    with Store(folder) as survey:
        survey.add_flags({1: Flag.SPIKE})
        survey.add_flags({1: Flag.OUTSIDE_AREA})
        assert list(survey.samples()) == [(1, READING._replace(flags=Flag.SPIKE | Flag.OUTSIDE_AREA))]


def test_a_failed_write_leaves_nothing_of_itself(folder):
    with Store(folder) as survey:
        with pytest.raises(sqlite3.IntegrityError):
            survey.write([READING, READING._replace(sensor=None)])
        assert survey.last_id() == 1


def test_the_first_format_never_changes():
    """Surveys in the field were written with it. A change to the format is a further migration."""
    assert hashlib.sha256(" ".join(store.MIGRATIONS[0].split()).encode()).hexdigest()[:16] == "6662bc06ee1d57b6"


def test_an_older_survey_is_migrated_whole(folder, monkeypatch):
    monkeypatch.setattr(store, "MIGRATIONS", (*store.MIGRATIONS, "ALTER TABLE readings ADD COLUMN later REAL;"))
    with Store(folder) as survey:
        assert list(survey.samples()) == [(1, READING)]
    with closing(sqlite3.connect(folder / store.FILE_NAME)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (len(store.MIGRATIONS),)
        assert database.execute("SELECT later FROM readings").fetchall() == [(None,)]


@pytest.mark.parametrize(
    ("statement", "words"),
    [("PRAGMA user_version = 99", "newer Leadline"), ("PRAGMA application_id = 1", "not a Lead")],
)
def test_what_is_not_ours_to_open_is_refused(folder, statement, words):
    with closing(sqlite3.connect(folder / store.FILE_NAME)) as database:
        database.execute(statement)
    with pytest.raises(InputError, match=words):
        Store(folder, create=True)
