"""Takes the vehicles' rows into the base's store, each of them once."""

from agent.fleet.protocol.columns import unpack_rows
from agent.fleet.protocol.wire import Malformed, Report, Table
from agent.survey.record.store import Row, Sample, Store

_IDS_A_STORE = 2**32


class Ledger:
    """The rows and the cursor that covers them go in one transaction, so no crash can part them."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def take(self, name: str, report: Report) -> dict[Table, int]:
        """Returns the cursors, once all up to them is on disk. Raises Malformed, or sqlite3.Error."""
        stores: dict[str, dict[Table, int]] = self._store.meta(f"cursors {name}", {})
        cursors = stores.setdefault(report.store, {})
        # A vehicle that begins a new folder counts from 1 again.
        first_id = list(stores).index(report.store) * _IDS_A_STORE
        rows: list[Row] = []
        for table, columns in report.rows.items():
            try:
                batch = unpack_rows(table, columns)
            except ValueError as error:
                raise Malformed(f"{table}: {error}") from error
            held = cursors.get(table, 0)
            if report.after.get(table, 0) > held:  # it would leave a gap; the reply says where to go on from
                continue
            for key, row in batch:
                if key > held:
                    origin = {"origin_id": first_id + key} if isinstance(row, Sample) else {}
                    rows.append(row._replace(vehicle=name, **origin))
                    cursors[table] = key
        if rows:
            self._store.write(rows, {f"cursors {name}": stores})
        return cursors
