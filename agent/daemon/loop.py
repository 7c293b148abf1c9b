"""The daemon's loop. Nothing in it waits for the maths, the disk or the page."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from agent.daemon.control.outing import State
from agent.daemon.control.record import read_record
from agent.daemon.logbook import Logbook
from agent.daemon.planning.replanner import Replanner
from agent.daemon.relay import Relay
from agent.daemon.sensing import Sensing
from agent.daemon.startup import make_craft, require_link, survey_meta
from agent.daemon.status import status_of
from agent.daemon.supervisor import Supervisor
from agent.daemon.water_builder import WaterBuilder
from agent.errors import InputError
from agent.files.areas import outline_from_fence
from agent.profile import Profile
from agent.profile.model import BudgetSettings
from agent.runtime.environment import Environment
from agent.runtime.jobs import Setup
from agent.runtime.order_queue import OrderQueue
from agent.runtime.status import Order, Phase, Status
from agent.survey.ingest.instrument import Instrument, make_instruments
from agent.survey.record.store import Sample
from hardware.clock import Clock
from hardware.exchange import Exchange
from hardware.mav import Message

_POST_S = 0.25
_FIRST_CONTACT_S = 10.0
EXPORT_S = 75.0


class Daemon:
    def __init__(self, profile: Profile, environment: Environment) -> None:
        self.orders = OrderQueue(self)
        self.supervisor: Supervisor | None = None
        self.on_step: Callable[[list[Message], list[Sample]], None] = lambda heard, samples: None
        """Told of what came in each step. It may send, and must not wait."""
        self._profile, self._store = profile, environment.store
        self._environment, self._record = environment, read_record(self._store.meta)
        self._patient = environment.supervised or not (profile.area.file or profile.area.fence)
        self.waters = WaterBuilder(profile, self._store.meta, environment.submit)
        instruments = make_instruments(profile.sensors, environment.sensor_port)
        self._started_s = environment.started_s
        clock = Clock(self._started_s, *self._store.meta("clock", [0.0, None]))
        system = self._store.meta("system_id") if self._record.outing.is_open else None
        self.craft = make_craft(profile, instruments, clock, environment.link, system)
        if not environment.supervised:
            require_link(self.craft.link, self._started_s)
            for instrument in instruments:
                instrument.require_port()
        self.recorder = environment.recorder
        self.logbook = Logbook(self.recorder, self.craft)
        self._sensing = Sensing(profile, instruments, self.craft, self.logbook, self.recorder)
        self._relay, self._has_its_vehicle = Relay(self.craft, self.logbook), False
        self.replanner = Replanner(profile, self.logbook, environment)
        self._fence: Exchange[Any] | None = None
        self._fence_s = self._posted_s = -math.inf
        self._ended = bool(self._store.meta("finished"))
        self._committed: Future[None] | None = None
        self._stopped_s: float | None = None
        self.recorder.note(**survey_meta(profile))
        self._keep_site()

    @property
    def instruments(self) -> list[Instrument]:
        return self._sensing.instruments

    @property
    def is_out(self) -> bool:
        """Armed on an outing, as far as is known, or about to set off on one."""
        supervisor = self.supervisor
        if supervisor is None:
            return self.craft.telemetry.armed
        is_driving = supervisor.outing.is_open or (self.craft.on_mission and supervisor.outing.state is not State.HOME)
        return (self.craft.telemetry.armed and is_driving) or supervisor.command.authority.order is not None

    def filenos(self) -> list[int]:
        """A step is due when one of these has something to read."""
        ports = [self.craft.link.fileno(), *(each.fileno() for each in self._sensing.instruments)]
        return [port for port in ports if port is not None]

    def obey(self, order: Order) -> None:
        status = self._status()
        if self.craft.is_in_doubt:
            raise InputError(self._link_trouble(math.inf))
        if self.supervisor is None or order not in status.orders:
            raise InputError(f"That order cannot be taken now. {status.words}")
        self.supervisor.obey(order)

    def carry_on(self) -> None:
        """Start or hand back, whichever is on offer: for an operator with no page."""
        for order in {Order.START, Order.RESUME} & set(self.orders.posted.orders):
            self.orders.order(order)

    def set_area(self, outline: Any | None, keep_out: list[Any]) -> None:
        if outline is not None:
            if self.waters.begun:
                raise InputError("The outline is fixed once the survey has begun; add keep-out zones instead.")
            self.waters.set_outline(outline)
        fix, frame = self.craft.telemetry.fix(self.craft.now, math.inf), self.waters.frame
        self.waters.set_zones(keep_out, checked=True, position=frame.to_xy(fix.lat, fix.lon) if fix and frame else None)
        self._keep_site()
        if self.supervisor:
            self.supervisor.note_change_of_plan()

    def set_budget(self, budget_m: float) -> None:
        if self.supervisor is None:
            raise InputError("Set the budget once the autopilot is connected.")
        self.recorder.note(budget_set={"distance_m": self.supervisor.observer.accounting.set_distance_left(budget_m)})
        self.supervisor.note_change_of_plan()

    def change_limits(self, budget: BudgetSettings) -> None:
        """In place of the profile's, and of a distance that the operator had set."""
        self._profile = self._profile.model_copy(update={"budget": budget})
        self.recorder.note(budget_set={}, **survey_meta(self._profile))
        if self.supervisor:
            self.supervisor.budget.settings = budget
            self.supervisor.budget.charge.take_settings(budget)
            self.supervisor.note_change_of_plan()

    def clear_shallows(self, lat: float, lon: float) -> None:
        if self.supervisor is None:
            raise InputError("Clear shallows once the autopilot is connected.")
        self.supervisor.shallows.clear(lat, lon)
        self.logbook.note("shallows_cleared", "The operator has opened some shallows again", announce=False)

    def _status(self) -> Status:
        alarms = self.logbook.alarms | ({"autopilot": said} if (said := self.logbook.autopilot_says) else {})
        return status_of(self._profile, self.craft, self.waters, self.replanner, self.supervisor, alarms)

    def step(self, wall_s: float) -> None:
        """`wall_s` is any steady clock. Raises InputError if the survey cannot begin."""
        craft, supervisor = self.craft, self.supervisor
        heard = craft.receive(wall_s)
        if craft.is_in_doubt:
            craft.abandon()
            supervisor = None
        if supervisor:
            supervisor.watch()
        craft.converse(heard)
        samples = self._sensing.step(heard, at_stop=bool(supervisor and supervisor.observer.at_stop))
        served = self.orders.serve()
        news = self.replanner.poll(craft.now)
        try:
            news |= self._take_water()
            if supervisor:
                supervisor.step(samples, news=news)
        except InputError as error:
            if not (self._patient or self.waters.begun):
                raise
            self.logbook.alarm("launch", f"Cannot go on: {error}")
        except Exception as error:  # the mission on board is whole, so the readings are what is left to save
            self.logbook.crash(error)
        self.on_step(heard, samples)
        self._keep_site()
        self._keep_house(wall_s, served)
        craft.link.flush()

    def _take_water(self) -> bool:
        craft, autopilot = self.craft, self.craft.autopilot
        if (fix := craft.telemetry.fix(craft.now)) and not craft.is_in_doubt:
            self.waters.choose_lake((fix.lat, fix.lon))
        if autopilot and self.waters.site is None and self._profile.area.fence:
            self._read_fence()
        elif autopilot and self.supervisor is None and craft.telemetry.heartbeats:
            parts = self.waters, self._sensing, self.replanner, self.logbook, self._environment, self._record
            self.supervisor = Supervisor(self._profile, craft, autopilot, *parts)
            self.logbook.note("connected", f"Connected to {autopilot.name}")
        if not self.waters.poll():
            return False
        if self.supervisor:
            self.supervisor.want_new_plan()
        return True

    def _read_fence(self) -> None:
        craft, fence = self.craft, self._fence
        if fence and fence.done:
            self._fence = None
            if fence.result is not None:
                self.waters.set_outline(outline_from_fence(fence.result).polygon)
        elif fence is None and craft.autopilot and craft.now - self._fence_s > _FIRST_CONTACT_S:
            self._fence, self._fence_s = craft.begin(craft.autopilot.fence(craft.peer)), craft.now

    def _keep_site(self) -> None:
        waters = self.waters
        if waters.news and waters.site and waters.frame:
            self.recorder.note(**waters.news)
            waters.news = {}
            outline = waters.frame.project(waters.site.outline)
            self.replanner.prepare(Setup(self._profile, waters.frame.crs.to_epsg() or 0, outline))

    def _keep_house(self, wall_s: float, served: list[Future[None]]) -> None:
        supervisor, maths, logbook = self.supervisor, self.replanner.maths, self.logbook
        left_m = left.metres if supervisor and (left := supervisor.observer.left) else None
        logbook.tell_ground(
            {"LL_LEFT_M": left_m, "LL_VALUE": self._sensing.latest, "LL_MAP_SD": maths.map_sd if maths else None}
        )
        while maths and maths.warnings:
            logbook.note("map", maths.warnings.pop(0), "warning")
        self._relay.step()
        if supervisor and supervisor.outing.is_open and not (self._has_its_vehicle or self.craft.is_in_doubt):
            self._has_its_vehicle = True
            self.craft.keep_to_its_vehicle()
            self.recorder.note(system_id=self.craft.peer.system)
        logbook.alarm("disk", self.recorder.problem)
        logbook.alarm("link", self._link_trouble(wall_s))
        if supervisor and maths and (supervisor.outing.state is State.HOME) != self._ended:
            self._ended = not self._ended
            if self._ended:
                self._export_after_commit()
        self._export_if_committed()
        if served or wall_s - self._posted_s >= _POST_S:
            self._posted_s, self.orders.posted = wall_s, self._status()
            self._report_export()
            for future in served:
                self.recorder.commit(partial(future.set_result, None))

    def _link_trouble(self, wall_s: float) -> str | None:
        craft = self.craft
        if craft.is_in_doubt:
            systems = " and ".join(map(str, sorted(craft.systems)))
            return f"Several vehicles are on the link (systems {systems}), so none is steered: set link.system_id"
        if craft.connected or (craft.autopilot is None and wall_s - self._started_s < _FIRST_CONTACT_S):
            return None
        if craft.unsupported and craft.autopilot is None:
            return f"Leadline cannot steer this vehicle ({craft.unsupported})"
        if craft.link.rejects_signatures:
            return "The autopilot does not sign with our key; check link.signing_key_file"
        return "The link to the autopilot is down" + ("" if craft.autopilot else ": check link.address and link.baud")

    def _report_export(self) -> bool:
        maths = self.replanner.maths
        if maths is None or (exported := maths.exported) is None:
            return False
        maths.exported = None
        if exported.error:
            self.logbook.note("export_failed", f"No results were written ({exported.error})", "warning")
        else:
            self.logbook.note("exported", f"The results are in {exported.where}", announce=False)
        return True

    def _export_after_commit(self) -> None:
        self._committed = Future()
        self.recorder.commit(partial(self._committed.set_result, None))

    def _export_if_committed(self) -> None:
        if self._committed and self._committed.done() and self.replanner.maths:
            self._committed = None
            self.replanner.maths.export(self.craft.now)

    def wind_down(self, wall_s: float) -> bool:
        """In place of `step`, once it is told to stop. True when the results are written, or never will be."""
        maths = self.replanner.maths
        if self._stopped_s is None:
            self._stopped_s = wall_s
            self.craft.abandon()
            self._sensing.close()
            if maths is None or not (self.waters.begun or self.orders.posted.phase is Phase.PILOT):
                return True
            maths.abandon_question()
            self._export_after_commit()
        self._export_if_committed()
        try:
            if maths:
                maths.poll(self.craft.now)
        except InputError:
            return True
        return (self._committed is None and self._report_export()) or wall_s - self._stopped_s > EXPORT_S

    def close(self) -> None:
        """Raises OSError if anything is lost."""
        if self._stopped_s is None:
            self._sensing.close()
        self.replanner.close()
        self.craft.link.close()
        if unwritten := self.recorder.close():
            raise OSError(f"{unwritten} rows could not be written to {self._store.path}: the disk is full or failing")
