"""A vehicle's side of the radio: what to send next, and when. It has no socket, thread or clock."""

import math
from itertools import islice
from typing import Any, NamedTuple

from agent.fleet.protocol.columns import pack_rows
from agent.fleet.protocol.wire import Outfit, Reply, Report, Request, State, Table, decode, encode, pack_line
from agent.survey.record.store import Store

PACKET_BYTES = 260
"""What IP, TCP with its acknowledgement, TLS and Zenoh add to a report and its reply."""
REPORT_S = 6.0
_ASKING_S = 2.0
_MOST_BYTES = 1300  # one packet
_MOST_WAIT_S = 12.0
_MOST_ROWS: dict[Table, int] = {"readings": 240, "track": 60, "events": 4}


class Post(NamedTuple):
    """All that the vehicle has to say at one moment, besides its rows."""

    now: float
    state: State
    outfit: Outfit | None = None
    plan_latlon: list[list[float]] = []  # noqa: RUF012
    question: Request | None = None
    share_id: int = 0
    zones_id: int = 0
    obeyed: int = 0


class Courier:
    """The base's cursors alone decide which rows go next, so neither end has anything to remember of the other."""

    def __init__(self, store: Store, store_id: str) -> None:
        self._store, self._store_id = store, store_id
        self._reply: Reply | None = None
        self._told = self._telling = Post(-math.inf, State())
        self._paid_s = -math.inf
        self._cost_bytes = 0
        self._fullness = 1.0
        self.backlog = False
        """There is more to send at once."""

    def is_due(self, post: Post) -> bool:
        waited_s, paid = post.now - self._telling.now, post.now >= self._paid_s
        if post.question and post.question is not self._telling.question:
            return True
        wait_s = 0.0 if self.backlog else _ASKING_S if post.question else REPORT_S
        return (paid and waited_s >= wait_s) or not 0 <= waited_s < _MOST_WAIT_S

    def compose(self, post: Post, *, paced: bool = True) -> bytes:
        told, reply, plan = self._told, self._reply, post.plan_latlon
        # A plan that is only being driven off is not sent again.
        same_plan = len(plan) < 2 or plan[1:] == told.plan_latlon[1 - len(plan) :]
        asking = post.question.id if post.question else 0
        report = Report(
            store=self._store_id,
            time_s=round(post.now, 1),
            state=post.state,
            outfit=None if post.outfit == told.outfit else post.outfit,
            plan=None if same_plan else pack_line(plan),
            corners_left=max(len(plan) - 1, 0),
            question=None if reply and reply.asked == asking else post.question,
            asking=asking,
            share_id=post.share_id,
            zones_id=post.zones_id,
            obeyed=post.obeyed,
            behind=max(self._store.last_id() - (reply.cursors.get("readings", 0) if reply else 0), 0),
        )
        self._telling = post._replace(plan_latlon=told.plan_latlon) if same_plan else post
        may_load = reply is not None and (post.now >= self._paid_s or not paced)
        data = self._loaded(report, reply) if reply and may_load else encode(report)
        self._cost_bytes = len(data) + PACKET_BYTES
        return data

    def receive(self, data: bytes | None) -> Reply | None:
        """The reply to what was last composed, or None if none came. Raises Malformed."""
        backlog, self.backlog = self.backlog, False
        if data is None:
            return None
        reply, sent_s = decode(Reply, data), self._telling.now
        restarted = self._reply is not None and reply.run != self._reply.run
        self._told = Post(-math.inf, State()) if restarted or reply.problem else self._telling
        self.backlog = restarted or self._reply is None or (backlog and reply.cursors != self._reply.cursors)
        self._reply = reply
        self._paid_s = min(max(self._paid_s, sent_s), sent_s + 60) + (self._cost_bytes + len(data)) / reply.bytes_per_s
        return reply

    def _loaded(self, report: Report, reply: Reply) -> bytes:
        """With as many rows as fit a packet, and the vehicle's part of a few seconds of the channel."""
        store, most_bytes = self._store, min(_MOST_BYTES, max(_MOST_WAIT_S * reply.bytes_per_s - 2 * PACKET_BYTES, 600))
        readers: dict[Table, Any] = {"readings": store.samples, "track": store.track, "events": store.events}
        after = {table: reply.cursors.get(table, 0) for table in readers}
        waiting = {table: list(islice(read(after[table]), _MOST_ROWS[table] + 1)) for table, read in readers.items()}
        # A plan or a question is let run over, rather than holding the rows back.
        most_bytes += len(encode(report)) if report.plan or report.question or report.outfit else 0
        self._fullness = min(1.1 * self._fullness, 1.0)
        while True:
            taken = {table: rows[: math.ceil(self._fullness * _MOST_ROWS[table])] for table, rows in waiting.items()}
            packed = {table: pack_rows(table, rows) for table, rows in taken.items() if rows}
            data = encode(
                report.model_copy(update={"rows": packed, "after": {table: after[table] for table in packed}})
            )
            if len(data) <= most_bytes or max(map(len, taken.values())) <= 1:
                self.backlog = any(len(taken[table]) < len(rows) for table, rows in waiting.items())
                return data
            self._fullness *= 0.8
