"""A survey on disk: one SQLite file of readings, track, plans and events."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, NamedTuple, Self

from agent.errors import InputError

APPLICATION_ID = 0x4C454144  # "LEAD"
FILE_NAME = "survey.sqlite"

# Entry n takes a store from version n to n + 1. A released entry never changes.
MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE readings (
        id INTEGER PRIMARY KEY, time_s REAL NOT NULL, sensor TEXT NOT NULL, quantity TEXT NOT NULL,
        raw REAL, value REAL, lat REAL, lon REAL, flags INTEGER NOT NULL, utc_s REAL, noise_sd REAL,
        confidence REAL, antenna_lat REAL, antenna_lon REAL, antenna_alt_m REAL,
        roll_rad REAL, pitch_rad REAL, yaw_rad REAL, north_mps REAL, east_mps REAL, fix_type INTEGER,
        detail TEXT, vehicle TEXT NOT NULL, origin_id INTEGER
    );
    CREATE UNIQUE INDEX forwarded_once ON readings (vehicle, origin_id) WHERE origin_id IS NOT NULL;
    CREATE TABLE track (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, lat REAL NOT NULL, lon REAL NOT NULL,
        vehicle TEXT NOT NULL);
    CREATE TABLE plans (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, plan TEXT NOT NULL, vehicle TEXT NOT NULL);
    CREATE TABLE events (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, level TEXT NOT NULL, name TEXT NOT NULL,
        message TEXT NOT NULL, vehicle TEXT NOT NULL);
    """,
)


class Sample(NamedTuple):
    """A reading with its place. `raw` and the antenna's state are as received, so it can be corrected again."""

    time_s: float
    """Survey time, at which the reading arrived."""
    sensor: str
    quantity: str
    raw: float | None
    value: float | None
    lat: float | None
    lon: float | None
    flags: int = 0
    utc_s: float | None = None
    noise_sd: float | None = None
    confidence: float | None = None
    antenna_lat: float | None = None
    antenna_lon: float | None = None
    antenna_alt_m: float | None = None
    roll_rad: float | None = None
    pitch_rad: float | None = None
    yaw_rad: float | None = None
    north_mps: float | None = None
    east_mps: float | None = None
    fix_type: int | None = None
    detail: str | None = None
    """JSON: whatever else the corrections need to know of this reading."""
    vehicle: str = ""
    origin_id: int | None = None
    """At a fleet's base, the reading's id in its own vehicle's store."""


def is_from_trace(sample: Sample) -> bool:
    """A bed that the echo trace showed beyond the sounder's own reading, which is the next sample."""
    return '"from_trace"' in (sample.detail or "")


def height_of(sample: Sample) -> float | None:
    """Above home. Only the survey of a volume keeps it."""
    return json.loads(sample.detail).get("height_m") if sample.detail and '"height_m"' in sample.detail else None


def at_height(sample: Sample, height_m: float) -> Sample:
    detail = json.loads(sample.detail or "{}") | {"height_m": round(height_m, 2)}
    return sample._replace(detail=json.dumps(detail, separators=(",", ":")))


class TrackPoint(NamedTuple):
    time_s: float
    lat: float
    lon: float
    vehicle: str = ""


class Event(NamedTuple):
    time_s: float
    level: str
    name: str
    message: str
    vehicle: str = ""


class PlanRecord(NamedTuple):
    time_s: float
    plan: str
    """JSON with `latlon`, the corners as [latitude, longitude]."""
    vehicle: str = ""


Row = Sample | TrackPoint | Event | PlanRecord
_TABLES: dict[type[Row], str] = {
    Sample: "readings",
    TrackPoint: "track",
    Event: "events",
    PlanRecord: "plans",
}


class Store:
    """Open one for each thread or process. `path` is the file, or the survey's folder."""

    def __init__(self, path: Path, *, create: bool = False, durable: bool = True) -> None:
        """A store that is not `durable` may lose its last commits in a power cut."""
        self.path = path / FILE_NAME if path.is_dir() else path
        if not create and not self.path.is_file():
            raise InputError(f"{path}: there is no survey here; give the folder that holds {FILE_NAME}")
        try:
            self._db = sqlite3.connect(self.path, timeout=10)
            # A boat's power is cut, not shut down: every commit must reach the card.
            self._db.execute("PRAGMA synchronous = " + ("FULL" if durable else "OFF"))
            self._migrate(create)
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: cannot open this survey ({error})") from error

    def _migrate(self, create: bool) -> None:
        owner, version = (self._one(f"PRAGMA {name}") for name in ("application_id", "user_version"))
        if owner != APPLICATION_ID and not (create and self._one("SELECT count(*) FROM sqlite_master") == 0):
            raise InputError(f"{self.path}: this database is not a Leadline survey")
        if version > len(MIGRATIONS):
            raise InputError(f"{self.path}: a newer Leadline wrote this survey (format {version}); upgrade to open it")
        if version < len(MIGRATIONS):
            self._db.execute("PRAGMA journal_mode = WAL")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
            self._db.executescript(f"BEGIN; {script} {stamp} COMMIT;")

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row[0] if row else None

    def write(self, rows: Iterable[Row] = (), meta: Mapping[str, Any] | None = None) -> None:
        """All in one transaction. A forwarded reading that is here already is passed over."""
        with self._db:
            for row in rows:
                columns, marks = ", ".join(row._fields), ", ".join("?" * len(row))
                query = f"INSERT INTO {_TABLES[type(row)]} ({columns}) VALUES ({marks}) ON CONFLICT DO NOTHING"
                self._db.execute(query, row)
            entries = [(key, json.dumps(value)) for key, value in (meta or {}).items()]
            self._db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", entries)

    def add_flags(self, flags: Mapping[int, int]) -> None:
        with self._db:
            self._db.executemany("UPDATE readings SET flags = flags | ?2 WHERE id = ?1", flags.items())

    def revise(self, samples: Mapping[int, Sample]) -> None:
        """Store new corrections of readings, by id. What was received stays as it was."""
        rows = [(new.value, new.lat, new.lon, new.flags, key) for key, new in samples.items()]
        with self._db:
            self._db.executemany("UPDATE readings SET value = ?, lat = ?, lon = ?, flags = ? WHERE id = ?", rows)

    def meta(self, key: str, default: Any = None) -> Any:
        text = self._one("SELECT value FROM meta WHERE key = ?", key)
        return default if text is None else json.loads(text)

    def last_id(self, kind: type[Row] = Sample) -> int:
        return int(self._one(f"SELECT max(id) FROM {_TABLES[kind]}") or 0)

    def _rows(self, kind: type[Row], after_id: int) -> Iterator[tuple[int, Any]]:
        # In pages, so that a slow reader holds no snapshot and the write-ahead log can be folded in.
        query = f"SELECT id, {', '.join(kind._fields)} FROM {_TABLES[kind]} WHERE id > ? ORDER BY id LIMIT 5000"
        while page := self._db.execute(query, (after_id,)).fetchall():
            yield from ((row[0], kind._make(row[1:])) for row in page)
            after_id = page[-1][0]

    def samples(self, after_id: int = 0) -> Iterator[tuple[int, Sample]]:
        return self._rows(Sample, after_id)

    def spread_of(self, quantity: str, most: int) -> list[Sample]:
        """About this many readings at most, evenly from the whole survey, without reading the rest."""
        step = self.last_id() // most + 1
        ids = "WITH RECURSIVE ids(n) AS (VALUES(1) UNION ALL SELECT n + ?2 + n / 7 % 2 FROM ids WHERE n < ?3)"
        query = f"{ids} SELECT {', '.join(Sample._fields)} FROM ids JOIN readings ON id = n WHERE quantity = ?1"
        return list(map(Sample._make, self._db.execute(query, (quantity, step, self.last_id()))))

    def first_dated(self, since_s: float) -> Sample | None:
        query = f"SELECT {', '.join(Sample._fields)} FROM readings WHERE time_s >= ? AND utc_s > 0 ORDER BY id LIMIT 1"
        row = self._db.execute(query, (since_s,)).fetchone()
        return Sample._make(row) if row else None

    def track(self, after_id: int = 0) -> Iterator[tuple[int, TrackPoint]]:
        return self._rows(TrackPoint, after_id)

    def events(self, after_id: int = 0) -> Iterator[tuple[int, Event]]:
        return self._rows(Event, after_id)

    def plans(self, after_id: int = 0) -> Iterator[tuple[int, PlanRecord]]:
        return self._rows(PlanRecord, after_id)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()
