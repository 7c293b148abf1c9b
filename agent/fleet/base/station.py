"""The base station: reports in, replies out, and jobs for its maths. It has no socket, thread or clock."""

import json
import math
import secrets
import sqlite3
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
import structlog

from agent.errors import InputError, suggest
from agent.files.areas import read_area, read_zones
from agent.fleet.base.ledger import Ledger
from agent.fleet.base.orders import Pending, meant_for
from agent.fleet.base.roster import Hand, Roster
from agent.fleet.base.team import Job, Mate, PlanJob, Redraw, Shares, SplitJob
from agent.fleet.protocol.wire import (
    MOST_SHOALS,
    Malformed,
    Reply,
    Report,
    Route,
    Zones,
    decode,
    encode,
    pack_polygons,
    unpack_line,
    unpack_polygon,
)
from agent.fleet.vehicle.courier import REPORT_S
from agent.geo import Area, Frame, along
from agent.geo.area import pieces_of
from agent.profile.base import BaseProfile
from agent.route.water import Site
from agent.runtime.jobs import Export, Exported, MapState
from agent.runtime.status import Order, Phase
from agent.runtime.worker import Failure
from agent.survey.record.store import Event, PlanRecord, Row, Store

_CHANNEL_SHARE = 0.7  # of a radio's bytes; framing and turning round take the rest
_BITS_A_BYTE = 10
_KEEP_EVERY_S = 30.0
_RETRY_S = 20.0
_CAUGHT_UP = 500


def channel_bytes_per_s(baud: int) -> float:
    """What the vehicles may use between them."""
    return _CHANNEL_SHARE * baud / _BITS_A_BYTE


def check_store(profile: BaseProfile, store: Store, outline: Any) -> None:
    folder, area = profile.survey.folder, store.meta("area")
    if store.meta("profile"):
        raise InputError(f"{folder} holds a vehicle's survey: give the base a folder of its own in [survey]")
    if area and store.last_id() and not shapely.geometry.shape(area).intersects(outline):
        raise InputError(f"{folder} holds a survey of a different area: name a new folder in [survey]")


class Station:
    def __init__(self, profile: BaseProfile, store: Store) -> None:
        self.profile, self.roster = profile, Roster(profile, store.meta("fleet", {}))
        self.alarms: dict[str, str] = {}
        self.dropped: Counter[str] = Counter(store.meta("fleet_dropped", {}))
        self.map_sd: float | None = None
        self.finished = bool(store.meta("finished"))
        self._store, self._ledger, self._run = store, Ledger(store), secrets.randbelow(2**16)
        self._filed = [zone for path in profile.area.keep_out for zone in read_zones(path)]
        self.site = Site(read_area(profile.area.file).polygon)
        self.frame = Frame(store.meta("crs")) if store.meta("crs") else self.site.frame()
        Area(self.frame.project(self.site.outline))
        check_store(profile, store, self.site.outline)
        self._zones = Zones()
        self._kept_s, self._retry_s = self.roster.now, -math.inf
        self._export_due, self._warned = False, ""
        self._is_short_of_reach = False
        self._owed: set[str] = set()
        """Vehicles that the last split had to pass over."""
        estimator = profile.estimator
        about = {"name": profile.survey.name or profile.survey.folder.name, "quantity": profile.quantity}
        about |= {"estimator": estimator.name, "prior": profile.survey.prior.name if profile.survey.prior else ""}
        more = {"estimator_options": estimator.options, "earlier": list(map(str, profile.survey.earlier))}
        more |= {"results": profile.results.stored(profile.web.units)}
        store.write(meta={**about, **more, "shoreline": profile.area.shoreline, "crs": self.frame.crs.to_epsg()})
        self._set_zones([shapely.geometry.shape(zone) for zone in store.meta("drawn_zones", [])])

    def hear(self, name: str, data: bytes) -> bytes | None:
        """The reply, which acknowledges only what is on disk. None for a report that is dropped."""
        roster, hand = self.roster, self.roster.hands[name]
        reply: dict[str, Any] = {"run": self._run, "bytes_per_s": self._bytes_per_s()}
        try:
            report = decode(Report, data)
            reply["cursors"] = self._ledger.take(name, report)
        except Malformed as error:
            self.dropped[name] += 1
            self.alarm(f"dropped {name}", f"Messages from {name} are dropped: {error}", again=False)
            return None
        except sqlite3.Error:
            self.alarm("disk", "The base's disk is full or failing; the vehicles keep their readings")
            return None
        self.alarm(f"dropped {name}", None)
        if report.rows:
            self.alarm("disk", None)
        if not hand.is_itself(report):
            return encode(Reply(**reply, problem=f"The base hears another vehicle as {name}; check fleet.name"))
        roster.hear(hand, report)
        self._settle_order(hand, report.obeyed)
        if hand.outfit and hand.outfit.quantity != self.profile.quantity:
            steered = f"{name} steers by {hand.outfit.quantity} and the base by {self.profile.quantity}"
            self.alarm(f"quantity {name}", f"{steered}; set the same survey.quantity in both")
        self._review()
        reply["share"] = hand.grant if hand.sharing and report.share_id != hand.share_id else None
        if report.outfit:
            self._write([], self._shallows())
        zones = self._zones_for(name)
        reply["zones"] = zones if report.zones_id != zones.digest() else None
        reply["asked"] = hand.question.id if hand.question else 0
        reply["left_s"] = roster.left_s and round(roster.left_s)
        reply["order"] = hand.pending and (hand.pending.id, hand.pending.order)
        return encode(Reply(**reply, answer=hand.answer, refusal=hand.refusal))

    def next_job(self) -> Job | None:
        """Ask only when the maths is free, so that each job is made from the latest news."""
        roster, zones = self.roster, list(self.site.keep_out)
        if roster.reason and roster.now >= self._retry_s:
            reason = roster.reason
            if working := roster.begin_split():
                self.note("splitting", f"Splitting the water: {reason}")
                parked = [at for hand in roster.hands.values() if roster.why_out(hand) for at in self._lies_at(hand)]
                return SplitJob([self._mate(hand) for hand in working], zones, parked)
        sharing = [hand for hand in roster.hands.values() if hand.sharing]
        waiting = [
            hand for hand in sharing if hand.question and not (hand.answer or hand.refusal or roster.is_quiet(hand))
        ]
        if waiting:
            first = min(waiting, key=lambda hand: hand.busy_s)
            assert first.question is not None
            mates = [self._mate(hand) for hand in sorted(sharing, key=lambda hand: hand is not first)]
            return PlanJob(mates, zones, first.question, roster.left_s)
        due, self._export_due = self._export_due, False
        return Export() if due else None

    def conclude(self, job: Job, result: Any) -> None:
        hands, self.roster.splitting = self.roster.hands, False
        if isinstance(job, SplitJob | PlanJob):
            failed = isinstance(result, Failure)
            self.alarm("planner", f"The base's planner failed ({result.message[:80]})" if failed else None)
        if isinstance(job, PlanJob) and (hand := hands[job.mates[0].name]).question is job.question:
            if isinstance(result, Route):
                hand.answer, hand.expected_sd = result, result.expected_sd
                path = json.dumps({"latlon": unpack_line(result.path).tolist()})
                self._write([PlanRecord(self.roster.now, path, hand.name)])
            else:
                hand.refusal = result.message
        elif isinstance(job, SplitJob) and isinstance(result, Shares):
            self._hand_out(result)
        elif isinstance(job, SplitJob):
            self.roster.reason, self._retry_s = "the last try failed", self.roster.now + _RETRY_S
        elif isinstance(job, Redraw) and isinstance(result, MapState):
            self.map_sd = result.sd
            if result.warning != self._warned:
                self._warned = result.warning
                self.note("map", result.warning, "warning")
        elif isinstance(result, Exported) and not result.error:
            self.note("exported", f"The results are in {result.where}")
        elif isinstance(job, Export):
            self.note("export_failed", f"No results were written ({result[-1]})", "warning")

    def order(self, order: Order, vehicle: str = "") -> None:
        """To one vehicle, or to all that it is meant for."""
        hands = self.roster.hands
        if vehicle and vehicle not in hands:
            raise InputError(f"there is no such vehicle; {suggest(vehicle, hands)}")
        if vehicle:
            names = [vehicle] if order in hands[vehicle].state.orders else []
        else:
            # One that is out of reach must not lose its order to come home to an order that will lapse.
            free = [hand for hand in hands.values() if not (hand.is_recalled or self.roster.is_lost(hand))]
            among = hands.values() if order is Order.COME_HOME else free
            names = meant_for(order, {hand.name: hand.state for hand in among})
        if not names:
            raise InputError(
                f"{vehicle} cannot take that order now." if vehicle else "No vehicle can take that order now."
            )
        for name in names:
            hands[name].pending = Pending.given(order, hands[name].state, self.roster.now)
        self.note("order", f"Order to {', '.join(names)}: {order.value.replace('_', ' ')}")
        self.keep()

    def set_zones(self, zones: list[Any]) -> None:
        """The operator's zones. Those of the profile's files stay in force."""
        self._set_zones([zone for zone in zones if not any(zone.equals_exact(old, 1e-6) for old in self._filed)])
        self.roster.reason = "the keep-out zones have changed"

    def note(self, name: str, message: str, level: str = "info") -> None:
        with suppress(OSError):
            getattr(structlog.get_logger(), level)(name, message=message, time_s=round(self.roster.now, 1))
        self._write([Event(self.roster.now, level, name, message)])

    def alarm(self, name: str, message: str | None, *, again: bool = True) -> None:
        """Raises it, or with None ends it. Without `again`, one that stands keeps its words."""
        if message and message != self.alarms.get(name) and (again or name not in self.alarms):
            self.alarms[name] = message
            self.note(name, message, "warning")
        elif not message and name in self.alarms:
            self.note(f"{name}_over", f"Over: {self.alarms.pop(name)}")

    def keep(self) -> None:
        self._kept_s, hands = self.roster.now, self.roster.hands.values()
        begun = any(hand.state.driven_m for hand in hands)
        meta = {"fleet": self.roster.keepsake(), "fleet_dropped": self.dropped, "finished": self.finished}
        self._write(
            [], meta | {"begun": begun, "home": next((hand.outfit.home for hand in hands if hand.outfit), None)}
        )

    def _write(self, rows: list[Row], meta: dict[str, Any] | None = None) -> None:
        with suppress(sqlite3.Error):  # the next report raises the alarm
            self._store.write(rows, meta)

    def _set_zones(self, drawn: list[Any]) -> None:
        site = Site(self.site.outline, (*self._filed, *drawn))
        Area.piece_of(
            site.outline.difference(shapely.union_all([shapely.make_valid(zone) for zone in site.keep_out]))
            if site.keep_out
            else site.outline
        )
        self.site = site
        self._zones = Zones(zones=[rings for zone in site.keep_out for rings in pack_polygons(zone)])
        self._write([], site.meta() | self._shallows() | {"drawn_zones": list(map(shapely.geometry.mapping, drawn))})

    def _zones_for(self, name: str) -> Zones:
        others = (hand.outfit for hand in self.roster.hands.values() if hand.name != name)
        shoals = [shoal for outfit in filter(None, others) for shoal in outfit.shoals]
        return self._zones.model_copy(update={"shoals": shoals[-MOST_SHOALS:]})

    def _shallows(self) -> dict[str, Any]:
        """For the page."""
        outfits = filter(None, (hand.outfit for hand in self.roster.hands.values()))
        shallows = shapely.union_all([unpack_polygon(rings) for outfit in outfits for rings in outfit.shallows])
        return {"shoals": list(map(shapely.geometry.mapping, pieces_of(shallows)))}

    def _bytes_per_s(self) -> float:
        heard = sum(not self.roster.is_quiet(hand) for hand in self.roster.hands.values())
        return math.ceil(channel_bytes_per_s(self.profile.fleet.baud) / max(heard, 1))

    def _settle_order(self, hand: Hand, obeyed: int) -> None:
        if (pending := hand.pending) and pending.id == obeyed:
            hand.pending = None
        elif pending and pending.has_lapsed(hand.state, self.roster.now):
            hand.pending = None
            self.note("lapsed", f"The order to {pending.order.value} did not reach {hand.name} in time", "warning")

    def _lies_at(self, hand: Hand) -> list[tuple[float, float]]:
        """For one that has no share. A lost one went on for up to a report's time after it was last heard."""
        state, outfit = hand.state, hand.outfit
        if outfit and state.leaving:
            return [outfit.home]
        if not (outfit and state.latlon and hand.plan_latlon and self.roster.is_lost(hand)):
            return [state.latlon] if state.latlon else []
        way = self.frame.to_xy(*np.array([state.latlon, *hand.plan_latlon]).T)
        places = along(way, np.linspace(0, REPORT_S * outfit.speed_mps, 4))
        return [(lat, lon) for lat, lon in self.frame.to_latlon(places).tolist()]

    def _mate(self, hand: Hand) -> Mate:
        assert hand.outfit is not None
        roster, latlon = self.roster, hand.state.latlon or hand.outfit.home
        return Mate(
            hand.name, hand.outfit, latlon, roster.budget_m(hand), hand.grant, hand.plan_latlon, roster.is_quiet(hand)
        )

    def _hand_out(self, shares: Shares) -> None:
        for name, grant in shares.grants.items():
            self.roster.hands[name].give(grant)
        for name in shares.areas_m2:
            self.roster.hands[name].sharing = True
        self._owed = shares.areas_m2.keys() - shares.grants.keys()
        total_m2 = sum(shares.areas_m2.values())
        self.note(
            "split", "Shares: " + ", ".join(f"{name} {m2 / total_m2:.0%}" for name, m2 in shares.areas_m2.items())
        )
        if shares.out_of_reach and not self._is_short_of_reach:
            self.note("out_of_reach", shares.out_of_reach, "warning")
        self._is_short_of_reach = bool(shares.out_of_reach)
        apart = f"{self.profile.fleet.separation_m:g} m apart"
        for name, pairs, words in (
            ("homes", shares.one_home, f"have homes less than {apart}: start them in turn, and set area.home apart"),
            ("tight", shares.tight, f"have no room to keep {apart} everywhere; watch them"),
        ):
            names = ", ".join(sorted({each for pair in pairs for each in pair}))
            self.alarm(name, f"{names} {words}" if names else None)
        self.keep()

    def _review(self) -> None:
        roster, hands = self.roster, self.roster.hands.values()
        changes = list(roster.review())
        for change in changes:
            self.note("left", change)
        for name in [name for name in self._owed if not roster.is_quiet(roster.hands[name])]:
            self._owed.remove(name)
            roster.reason = f"{name} is heard again"
        begun = [hand for hand in hands if hand.grant]
        home = [
            hand
            for hand in begun
            if hand.state.phase is Phase.FINISHED and (hand.behind < _CAUGHT_UP or roster.is_quiet(hand))
        ]
        finished = bool(home) and all(hand in home or roster.is_lost(hand) for hand in begun)
        if finished and not self.finished:
            self.note("finished", "Survey finished")
            self._export_due, roster.outing_s = True, roster.work_s
        changed, self.finished = bool(changes) or finished != self.finished, finished
        if changed or roster.now - self._kept_s > _KEEP_EVERY_S:
            self.keep()
