"""Joins a vehicle's daemon to its fleet. The radio has a thread of its own, so the daemon's loop never waits for it."""

import math
import queue
import secrets
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import shapely
import structlog

from agent.daemon.planning.jobs import Answer, Question
from agent.errors import InputError
from agent.fleet.protocol.radio import Caller
from agent.fleet.protocol.wire import (
    MOST_SHOALS,
    FoundShoal,
    Malformed,
    Outfit,
    Reply,
    State,
    Zones,
    pack_polygons,
    unpack_polygon,
)
from agent.fleet.vehicle.courier import Courier, Post
from agent.fleet.vehicle.liaison import QUIET_S, Liaison
from agent.profile import Profile
from agent.survey.record.store import Store

if TYPE_CHECKING:
    from agent.daemon.loop import Daemon

_POST_S = 1.0
_RETRY_WALL_S = 0.5
_LAST_ROWS_WALL_S = 20.0


class Member:
    """A `Relay` for the daemon's replanner, which polls it at every step."""

    def __init__(self, profile: Profile, daemon: "Daemon", store: Store) -> None:
        assert profile.fleet is not None
        self._profile, self._daemon = profile, daemon
        self._caller = Caller(profile.fleet)
        self._store_id = store.meta("fleet_store") or secrets.token_hex(4)
        store.write(meta={"fleet_store": self._store_id})
        self._liaison = Liaison(store.meta("fleet_share", {}), self._plan_alone)
        self._zones = Zones.model_validate(store.meta("fleet_zones", {}))
        self._shared: Zones | None = None
        self._obeyed: int = store.meta("fleet_obeyed", 0)
        self._alone_serial: int | None = None
        self._outfit: tuple[object, Outfit] | None = None
        self._started_s: float | None = None
        self._problem = ""
        self._dropped = 0
        self._post = Post(-math.inf, State())
        self._replies: queue.SimpleQueue[Reply | Malformed] = queue.SimpleQueue()
        self._wake, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="fleet", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Hands the base the last rows, if it is in reach."""
        self._closing.set()
        self._wake.set()
        self._thread.join(2 * _LAST_ROWS_WALL_S)

    def ask(self, question: Question, now: float) -> None:
        assert self._daemon.waters.frame is not None
        self._alone_serial = None
        self._liaison.ask(question, self._daemon.waters.frame, now)

    def poll(self, now: float) -> Answer | None:
        maths = self._daemon.replanner.maths
        own = maths.poll(now) if maths else None
        answer = self._liaison.pass_on(own) if own and own.serial == self._alone_serial else None
        try:
            return self._step(answer, now)
        except Exception as error:  # no fault of the fleet's may stop the recording
            self._daemon.logbook.crash(error)
            return answer

    def _step(self, answer: Answer | None, now: float) -> Answer | None:
        liaison, news = self._liaison, not self._replies.empty()
        while not self._replies.empty():
            answer = self._hear(self._replies.get(), now) or answer
        liaison.step(now)
        self._share_shoals()
        if self._daemon.supervisor and answer is None and liaison.needs_new_plan():
            self._daemon.supervisor.want_new_plan()
        if news or abs(now - self._post.now) >= _POST_S or liaison.request is not self._post.question:
            self._raise_alarm(now)
            self._post = self._compose(now)
            self._wake.set()
        return answer

    def _share_shoals(self) -> None:
        supervisor, frame = self._daemon.supervisor, self._daemon.waters.frame
        if supervisor and frame and self._shared is not self._zones:
            self._shared = self._zones
            supervisor.shallows.share([each.shoal(frame) for each in self._zones.shoals])

    def _plan_alone(self, question: Question) -> None:
        if maths := self._daemon.replanner.maths:
            self._alone_serial = question.serial
            self._daemon.logbook.note("planning_alone", "Planning alone, in its own share", announce=False)
            maths.ask(question, self._daemon.craft.now)

    def _hear(self, reply: Reply | Malformed, now: float) -> Answer | None:
        daemon, liaison = self._daemon, self._liaison
        if isinstance(reply, Malformed):
            self._dropped += 1
            self._problem = f"Replies from the base cannot be read ({reply})"
            daemon.recorder.note(fleet_dropped=self._dropped)
            return None
        self._problem, share_id = reply.problem, liaison.share_id
        answer = liaison.hear(reply, now)
        if liaison.share_id != share_id:
            daemon.logbook.note("share", "The base has given it a new share of the water", announce=False)
        if liaison.share_id != share_id or answer:
            daemon.recorder.note(fleet_share=liaison.keepsake())
        if reply.zones is not None and daemon.waters.site:
            if reply.zones.zones != self._zones.zones:
                daemon.waters.set_zones([*self._own_zones(), *_shapes(reply.zones)])
            self._zones = reply.zones
            daemon.recorder.note(fleet_zones=reply.zones.model_dump(mode="json"))
        if reply.order and reply.order[0] != self._obeyed:
            self._obeyed, order = reply.order
            daemon.recorder.note(fleet_obeyed=self._obeyed)
            with suppress(InputError):  # it was on offer when it was given, and is no longer
                daemon.obey(order)
        return answer

    def _own_zones(self) -> list[Any]:
        site, given = self._daemon.waters.site, _shapes(self._zones)
        return (
            [zone for zone in site.keep_out if not any(zone.equals_exact(old, 1e-9) for old in given)] if site else []
        )

    def _raise_alarm(self, now: float) -> None:
        self._started_s = now if self._started_s is None else self._started_s
        problem = self._problem
        if not problem and now - max(self._liaison.heard_s, self._started_s) > QUIET_S:
            problem = "The base is out of reach; going on alone in its own share"
            if self._liaison.grant is None:
                problem = "Waiting for the base: check that it runs, and fleet.connect, fleet.name and fleet.keys"
        self._daemon.logbook.alarm("base", problem or None)

    def _compose(self, now: float) -> Post:
        status, supervisor, liaison = self._daemon.orders.posted, self._daemon.supervisor, self._liaison
        if not status.vehicles:
            return Post(now, State())
        left = supervisor.observer.left if supervisor else None
        known = vars(status.vehicles[0]) | {"plannable_m": left.plannable_m if left else 0.0}
        known |= {"phase": status.phase, "orders": status.orders}
        shown = {name: _brief(value) for name, value in known.items() if name in State.model_fields}
        state = State(
            leaving=bool(supervisor and supervisor.outing.why),
            alarms={name: words[:160] for name, words in list(status.alarms.items())[:8] if name != "base"},
            **shown,
        )
        outfit, plan = self._describe() if left else None, status.vehicles[0].plan_latlon
        return Post(now, state, outfit, plan, liaison.request, liaison.share_id, self._zones.digest(), self._obeyed)

    def _describe(self) -> Outfit | None:
        waters = self._daemon.waters
        if (water := waters.water) and (self._outfit is None or self._outfit[0] is not water):
            met = self._daemon.supervisor.shallows.shoals[-MOST_SHOALS:] if self._daemon.supervisor else []
            shapes = {"zones": self._own_zones(), "shallows": water.site.shoals}
            known: dict[str, Any] = {name: _packed(each) for name, each in shapes.items()}
            known["shoals"] = [FoundShoal.of(shoal, water.frame) for shoal in met if not shoal.at_launch]
            moves = {name: value for name, value in asdict(waters.vehicle).items() if name in Outfit.model_fields}
            lat, lon = water.frame.to_latlon(water.home).round(7).tolist()
            margin_m, quantity = self._profile.area.margin_m, self._profile.quantity
            self._outfit = water, Outfit(home=(lat, lon), margin_m=margin_m, quantity=quantity, **known, **moves)
        return self._outfit[1] if self._outfit else None

    def _run(self) -> None:
        with Store(self._profile.survey.folder) as store, self._caller:
            courier = Courier(store, self._store_id)
            while not self._closing.is_set():
                self._wake.wait()
                self._wake.clear()
                if math.isfinite(self._post.now) and courier.is_due(self._post) and not self._exchange(courier):
                    self._closing.wait(_RETRY_WALL_S)
            deadline_s = time.monotonic() + _LAST_ROWS_WALL_S
            while math.isfinite(self._post.now) and time.monotonic() < deadline_s:
                if not self._exchange(courier, paced=False) or not courier.backlog:
                    break

    def _exchange(self, courier: Courier, *, paced: bool = True) -> bool:
        try:
            reply = courier.receive(self._caller.call(courier.compose(self._post, paced=paced)))
        except Malformed as error:
            self._replies.put(error)
            return False
        except Exception:  # the rows are safe in the store, and the next try may do better
            structlog.get_logger().exception("fleet_exchange_failed")
            return False
        if reply:
            self._replies.put(reply)
        return reply is not None


def _brief(value: Any) -> Any:
    """A place to a decimetre, and any other figure to a tenth, within what the wire allows."""
    if isinstance(value, tuple):
        return (round(value[0], 6), round(value[1], 6)) if abs(value[0]) <= 90 and abs(value[1]) <= 180 else None
    return round(min(max(0.0, value), 1e9), 1) if isinstance(value, float) else value


def _packed(shapes: Sequence[Any]) -> list[Any]:
    return [rings for shape in shapes for rings in pack_polygons(shape)]


def _shapes(zones: Zones) -> list[Any]:
    return [part for rings in zones.zones for part in shapely.get_parts(unpack_polygon(rings)) if not part.is_empty]
