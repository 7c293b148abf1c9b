"""Writes to the store from a thread of its own, so that a slow or full card never holds up the vehicle."""

import shutil
import sqlite3
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from agent.survey.record.store import Row, Store

_COMMIT_S = 0.25
_COMMIT_ROWS = 60
_MOST_HELD = 100_000  # rows kept in memory while the disk refuses them: hours of readings
LOW_DISK_BYTES = 20 * 2**20


class Recorder:
    def __init__(self, folder: Path) -> None:
        self.problem: str | None = None
        self._folder = folder
        self._rows: deque[Row] = deque(maxlen=_MOST_HELD)
        self._meta: dict[str, Any] = {}
        self._callbacks: list[Callable[[], None]] = []
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def add(self, row: Row) -> None:
        with self._lock:
            self._rows.append(row)
        if len(self._rows) == _COMMIT_ROWS:
            self._wake.set()

    def note(self, **meta: Any) -> None:
        with self._lock:
            self._meta |= meta

    def commit(self, then: Callable[[], None] = lambda: None) -> None:
        """Write now. `then` runs in the recorder's thread once that has been tried."""
        with self._lock:
            self._callbacks.append(then)
        self._wake.set()

    def close(self) -> int:
        """Returns the number of rows that could not be written."""
        self._closing = True
        self._wake.set()
        self._thread.join()
        return len(self._rows)

    def _run(self) -> None:
        with Store(self._folder) as store:
            closing = False
            while not closing:
                self._wake.wait(_COMMIT_S)
                self._wake.clear()
                closing = self._closing
                self._write(store)

    def _write(self, store: Store) -> None:
        with self._lock:
            rows, meta, callbacks = self._rows, self._meta, self._callbacks
            self._rows, self._meta, self._callbacks = deque(maxlen=_MOST_HELD), {}, []
        try:
            if rows or meta:
                store.write(rows, meta)
            low = shutil.disk_usage(self._folder).free < LOW_DISK_BYTES
            self.problem = "The disk is nearly full" if low else None
        except (sqlite3.Error, OSError):
            self.problem = "The disk is full or failing; readings are held in memory"
            with self._lock:
                rows.extend(self._rows)
                self._rows, self._meta = rows, meta | self._meta
        for callback in callbacks:
            callback()
