"""A fleet of ideal vehicles in one process: the real base, couriers and bytes, with no MAVLink, sockets or waiting."""

import json
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from agent.arrays import Array
from agent.daemon.planning.jobs import Answer, Question
from agent.fleet.base.station import Station
from agent.fleet.base.team import Team
from agent.fleet.protocol.wire import Outfit, State
from agent.fleet.vehicle.courier import PACKET_BYTES, Courier, Post
from agent.fleet.vehicle.liaison import Liaison
from agent.geo import Frame, along, length
from agent.planners import Plan, Vehicle
from agent.profile.base import BaseProfile
from agent.route.course import joined, until
from agent.runtime.jobs import Export
from agent.runtime.status import Order, Phase
from agent.survey import Guard, Store, Survey
from agent.survey.record.store import Row, Sample, TrackPoint
from sitl.fleet.muster import Recruit, base_tables, largest_gap_m, least_separation_m, muster
from sitl.harness.rig import frame_through
from sitl.scene import Scene

_STEP_S = 2.0
_LEAD_S = 8.0
_MARGIN_M = 5.0


class IdealVehicle:
    """Follows its plan exactly, and waits where a new plan is to begin until that has come."""

    def __init__(self, recruit: Recruit, frame: Frame, folder: Path, interval_s: float, base: BaseProfile) -> None:
        self.name, self.scene, speed_mps = recruit
        self.powered, self.in_reach, self.recalled = True, True, False
        self.now = self.driven_m = 0.0
        self.log = [(0.0, *self.scene.start)]
        self.liaison = Liaison({}, self._plan_alone)
        self.folder, self._frame, self._interval_s, self._base = folder, frame, interval_s, base
        folder.mkdir(parents=True)
        self.store = Store(folder, create=True)
        self.courier = Courier(self.store, f"{self.scene.seed % 2**32:08x}")
        self._vehicle = Vehicle(speed_mps, 2.0, speed_mps * interval_s, 0.0, self.scene.noise_sd or None)
        self._guard = Guard(self.scene.field.area.shrunk(_MARGIN_M), self.scene.start, self._vehicle)
        moves = {key: value for key, value in vars(self._vehicle).items() if key in Outfit.model_fields}
        self._outfit = Outfit(home=tuple(frame.to_latlon(self.scene.start)), margin_m=_MARGIN_M, **moves)
        self.plan = Plan(self.scene.start[None], 0.0)
        self._lead_m: float | None = None
        self._rows: list[Row] = []
        self._random = np.random.default_rng(self.scene.seed)

    @property
    def track(self) -> Array:
        return np.array(self.log)[:, 1:]

    @property
    def is_done(self) -> bool:
        return bool(self.driven_m) and len(self.plan.path) == 1 and self._lead_m is None

    def come_home(self) -> None:
        self.recalled, self._lead_m = True, None
        self.plan = Plan(self._guard.way_home(self.plan.path[0]))

    def step(self, now: float) -> Post:
        self._drive(now)
        self.liaison.step(now)
        plan, lead_m = self.plan, _LEAD_S * self._vehicle.speed_mps
        due = plan.replan_after_m <= min(lead_m, length(plan.path))
        if self._lead_m is None and not (self.recalled or self.is_done) and (due or self.liaison.needs_new_plan()):
            self._lead_m = lead_m = min(lead_m, length(plan.path))
            lead_in, left_m = until(plan, lead_m).path, max(self.scene.budget_m - self.driven_m - lead_m, 0)
            rest = plan.after(lead_m) if self.driven_m else None
            question = Question(0, self._guard.water.polygon, self.scene.start, self._vehicle, lead_in, left_m, rest, 0)
            self.liaison.ask(question, self._frame, now)
        latlon = self._frame.to_latlon(self.plan.path).round(7).tolist()
        left_m = round(max(self.scene.budget_m - self.driven_m, 0), 1)
        state = State(
            phase=Phase.FINISHED if self.is_done else Phase.SURVEYING if self.driven_m else Phase.PLANNING,
            leaving=self.is_done or self.recalled,
            link_up=True,
            latlon=tuple(latlon[0]),
            mode="AUTO",
            armed=True,
            budget_left_m=left_m,
            plannable_m=left_m,
            driven_m=round(self.driven_m, 1),
            home_s=round(math.dist(self.plan.path[0], self.scene.start) / self._vehicle.speed_mps, 1),
            orders=[Order.PAUSE, Order.COME_HOME],
        )
        return Post(now, state, self._outfit, latlon, self.liaison.request, self.liaison.share_id)

    def commit(self) -> None:
        if self._rows:
            self.store.write(self._rows)
        self._rows = []

    def take(self, plan: Plan) -> None:
        if self._lead_m is not None:
            whole = joined(until(self.plan, self._lead_m), plan)
            self.plan = self._guard.admit(whole, self.plan.path[0], self.scene.budget_m - self.driven_m + 0.01)
            self._lead_m = None

    def _plan_alone(self, question: Question) -> None:
        self.commit()
        scene = self.scene
        methods: dict[str, Any] = {"shoreline": scene.shoreline, "estimator": self._base.estimator.name}
        methods |= {"planner": self._base.planner.name, "planner_options": self._base.planner.options}
        survey = Survey(scene.field.area, scene.start, water=self._guard.water, vehicle=self._vehicle, **methods)
        if rows := [(row.lat, row.lon, row.value) for _, row in self.store.samples()]:
            lat, lon, values = np.array(rows).T
            survey.estimator.add(self._frame.to_xy(lat, lon), values)
        track = np.vstack([self.track, question.lead_in])
        plan = question.share.replan(survey, track[-1], question.budget_m, track, question.remaining, lambda: False)
        self.liaison.pass_on(Answer(question.serial, plan))
        self.take(plan)

    def _drive(self, now: float) -> None:
        most_m = length(self.plan.path) if self._lead_m is None else self._lead_m
        moved_m, since_s, self.now = min((now - self.now) * self._vehicle.speed_mps, most_m), self.now, now
        if moved_m > 0:
            times = (
                np.arange(math.ceil(since_s / self._interval_s), math.ceil(now / self._interval_s)) * self._interval_s
            )
            self._read(times.astype(float), along(self.plan.path, moved_m * (times - since_s) / (now - since_s)))
            self.plan, self.driven_m = self.plan.after(moved_m), self.driven_m + moved_m
            self._lead_m = None if self._lead_m is None else self._lead_m - moved_m
            self._rows.append(TrackPoint(now, *self._frame.to_latlon(self.plan.path[0]).tolist()))
        self.log.append((now, *self.plan.path[0]))

    def _read(self, times: Array, xy: Array) -> None:
        """Rows as full and as noisy as a real sounder's on a rocking boat, since their bytes are to be counted."""
        normal, count = self._random.normal, len(times)
        values = self.scene.field.value(xy) + normal(0, self.scene.noise_sd, count) if count else np.zeros(0)
        motion = normal([100, 0, 0, 1, 1.4, 1.4], [0.02, 0.02, 0.01, 0.01, 0.03, 0.03], (count, 6)).tolist()
        places = self._frame.to_latlon(xy).tolist()
        for time_s, value, (lat, lon), rest in zip(times.tolist(), values.tolist(), places, motion, strict=True):
            known: Any = 0, 1.7e9 + time_s, self._vehicle.noise_sd, 100.0, lat, lon, *rest, 3
            self._rows.append(Sample(time_s, "ping", "depth", round(value, 3), value, lat, lon, *known))


class IdealFleet:
    """`tables` are further keys of the base's profile."""

    def __init__(
        self,
        scene: Scene,
        count: int,
        folder: Path,
        *,
        planner: str = "adaptive",
        options: dict[str, Any] | None = None,
        unlike: bool = False,
        separation_m: float = 20.0,
        interval_s: float = 2.0,
        **tables: dict[str, Any],
    ) -> None:
        self.scene, self.now, self.folder = scene, 0.0, folder / "survey"
        self.radio_bytes: Counter[str] = Counter()
        self.cpu_s: dict[str, list[float]] = defaultdict(list)
        """The base's, for each report and each job, by kind."""
        self.station: Station | None = None
        self._frame = frame = scene.field.frame or frame_through(scene.start, (52.0, 13.0))
        self.folder.mkdir(parents=True)
        (folder / "area.geojson").write_text(
            json.dumps(shapely.geometry.mapping(frame.unproject(scene.field.area.polygon)))
        )
        recruits = muster(scene, count, "boat", 2.0, separation_m, unlike)
        profile: dict[str, Any] = base_tables(scene, recruits, separation_m) | {
            "planner": {"name": planner, "options": options or {}}
        }
        profile["fleet"]["listen"] = ["tcp/127.0.0.1:7447"]
        profile |= {name: profile.get(name, {}) | table for name, table in tables.items()}
        self.profile = BaseProfile.model_validate(profile, context={"folder": folder})
        self.vehicles = [IdealVehicle(each, frame, folder / each.name, interval_s, self.profile) for each in recruits]
        self._stack = ExitStack()
        self.start_base()

    def start_base(self) -> None:
        self.station = station = Station(self.profile, self._stack.enter_context(Store(self.folder, create=True)))
        self.team = Team(self.profile, station.frame.crs.to_epsg() or 0, station.frame.project(station.site.outline))

    def kill_base(self) -> None:
        self.station = None
        self._stack.close()

    def run(self, until_s: float = math.inf) -> None:
        """Or until every vehicle that has power is home."""
        limit_s = min(until_s, self.now + 600 + self.scene.budget_m * 2)
        while self.now < limit_s and not all(each.is_done for each in self.vehicles if each.powered):
            self.step()

    def step(self) -> None:
        self.now += _STEP_S
        for vehicle in self.vehicles:
            if not vehicle.powered:
                vehicle.now = self.now
            elif vehicle.courier.is_due(post := vehicle.step(self.now)):
                self._exchange(vehicle, post)
        while self.station and (job := self.station.next_job()) is not None:
            # Pictures and files are no part of what is measured here.
            if not isinstance(job, Export):
                self.station.conclude(job, self._timed(type(job).__name__, self.team.do, job))

    def drain(self) -> None:
        """Lets the last rows cross."""
        for vehicle in self.vehicles:
            while vehicle.powered and self._exchange(vehicle, vehicle.step(self.now), paced=False):
                pass

    def close(self) -> None:
        for vehicle in self.vehicles:
            vehicle.store.close()
        self._stack.close()

    def figures(self) -> dict[str, Any]:
        field, tracks = self.scene.field, [np.array(vehicle.log) for vehicle in self.vehicles]
        mean = self.team.estimator().predict(self.team.frame.to_xy(*self._frame.to_latlon(field.cells).T)).mean
        moving_s = np.concatenate([track[1:, 0][np.diff(track[:, 1:], axis=0).any(axis=1)] for track in tracks])
        return {
            "rmse": float(np.sqrt(np.mean((mean - field.truth) ** 2))),
            "survey_s": float(np.ptp(moving_s)) + _STEP_S,
            "min_separation_m": least_separation_m(tracks) if len(tracks) > 1 else None,
            "largest_gap_m": largest_gap_m(self.scene, [track[:, 1:] for track in tracks]),
            "track_m": [round(vehicle.driven_m) for vehicle in self.vehicles],
        }

    def _exchange(self, vehicle: IdealVehicle, post: Post, *, paced: bool = True) -> bool:
        """Whether there is more to send."""
        vehicle.commit()
        report, data = vehicle.courier.compose(post, paced=paced), None
        if self.station and vehicle.in_reach:
            data = self._timed("Report", self.station.hear, vehicle.name, report)
            self.radio_bytes[vehicle.name] += len(report) + len(data or b"") + PACKET_BYTES
        reply = vehicle.courier.receive(data)
        if reply and (answer := vehicle.liaison.hear(reply, self.now)) and answer.plan:
            vehicle.take(answer.plan)
        return vehicle.courier.backlog

    def _timed(self, kind: str, work: Callable[..., Any], *given: Any) -> Any:
        started_s = time.process_time()
        result = work(*given)
        self.cpu_s[kind].append(time.process_time() - started_s)
        return result
