"""Holds what is to be stored, so that a slow or full card never holds up the vehicle."""

import shutil
import sqlite3
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.survey.record.store import Row, Store

COMMIT_S = 0.25
_COMMIT_ROWS = 60
_MOST_HELD = 100_000  # rows kept in memory while the disk refuses them: hours of readings
LOW_DISK_BYTES = 20 * 2**20


class Recorder:
    """Its environment calls `write` every `COMMIT_S`, and sooner when `due` is set."""

    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None
        self.due = threading.Event()
        self.folder = folder
        self._rows: deque[Row] = deque(maxlen=_MOST_HELD)
        self._meta: dict[str, Any] = {}
        self._callbacks: list[Callable[[], None]] = []
        self._lock = threading.Lock()

    def add(self, row: Row) -> None:
        with self._lock:
            self._rows.append(row)
        if len(self._rows) == _COMMIT_ROWS:
            self.due.set()

    def note(self, **meta: Any) -> None:
        with self._lock:
            self._meta |= meta

    def commit(self, then: Callable[[], None] = lambda: None) -> None:
        """Write now. `then` runs once that has been tried, perhaps in another thread."""
        with self._lock:
            self._callbacks.append(then)
        self.due.set()

    def close(self) -> int:
        """Returns the number of rows that could not be written."""
        return len(self._rows)

    def write(self, store: Store) -> None:
        self.due.clear()
        with self._lock:
            rows, meta, callbacks = self._rows, self._meta, self._callbacks
            self._rows, self._meta, self._callbacks = deque(maxlen=_MOST_HELD), {}, []
        try:
            if rows or meta:
                store.write(rows, meta)
            self.problem = "The disk is nearly full" if self._free_bytes() < LOW_DISK_BYTES else None
        except (sqlite3.Error, OSError):
            self.problem = "The disk is full or failing; readings are held in memory"
            with self._lock:
                rows.extend(self._rows)
                self._rows, self._meta = rows, meta | self._meta
        for callback in callbacks:
            callback()

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self.folder).free


class BackgroundRecorder(Recorder):
    """Writes from a thread of its own."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def close(self) -> int:
        self._closing = True
        self.due.set()
        self._thread.join()
        return super().close()

    def _run(self) -> None:
        with Store(self.folder) as store:
            closing = False
            while not closing:
                self.due.wait(COMMIT_S)
                closing = self._closing
                self.write(store)
