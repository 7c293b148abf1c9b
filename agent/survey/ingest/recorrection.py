"""Corrects a stored survey again, from what was received."""

import json
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence

from agent.errors import InputError
from agent.flags import Flag
from agent.profile.sensors import SensorSettings, WaterLevelSettings
from agent.survey.ingest.corrections import Corrector
from agent.survey.record.store import Sample, Store
from hardware.history import Attitude, Fix, History

_BATCH = 20_000


_UNPLACED = Flag.NO_FIX | Flag.POSITION_JUMP | Flag.TIME_UNSURE


class _Retagger:
    """Moves one sensor's readings along the track that its neighbours recorded, so that turns come out right."""

    def __init__(self, latency_s: float) -> None:
        self._latency_s = latency_s
        self._history = History()
        self._waiting: deque[tuple[int, Sample]] = deque()

    def add(self, key: int, sample: Sample) -> Iterator[tuple[int, Sample, Sample]]:
        at_s = sample.time_s - _detail(sample).get("latency_s", 0.0)
        if sample.antenna_lat is not None and sample.antenna_lon is not None and not sample.flags & _UNPLACED:
            place = (sample.antenna_lat, sample.antenna_lon, sample.antenna_alt_m or 0.0, 0.0)
            self._history.add_fix(Fix(at_s, *place, sample.north_mps or 0, sample.east_mps or 0, sample.fix_type or 0))
        if sample.yaw_rad is not None:
            self._history.add_attitude(Attitude(at_s, sample.roll_rad or 0, sample.pitch_rad or 0, sample.yaw_rad))
        self._waiting.append((key, sample))
        return self.release(at_s)

    def release(self, known_until_s: float = float("inf")) -> Iterator[tuple[int, Sample, Sample]]:
        """Each as (id, as stored, with the antenna's state at the new latency)."""
        while self._waiting and self._waiting[0][1].time_s - self._latency_s <= known_until_s:
            key, sample = self._waiting.popleft()
            yield key, sample, self._retagged(sample)

    def _retagged(self, sample: Sample) -> Sample:
        detail, at_s = _detail(sample), sample.time_s - self._latency_s
        if detail.get("latency_s", 0.0) == self._latency_s or sample.antenna_lat is None:
            return sample
        if (fix := self._history.fix_at(at_s)) is None:
            return sample  # the corrections then reckon from its velocity
        if attitude := self._history.attitude_at(at_s):
            sample = sample._replace(roll_rad=attitude.roll_rad, pitch_rad=attitude.pitch_rad, yaw_rad=attitude.yaw_rad)
        if "height_m" in detail and sample.antenna_alt_m is not None:
            detail["height_m"] = round(detail["height_m"] + fix.alt_m - sample.antenna_alt_m, 2)
        return sample._replace(
            antenna_lat=fix.lat,
            antenna_lon=fix.lon,
            antenna_alt_m=None if sample.antenna_alt_m is None else fix.alt_m,
            fix_type=fix.fix_type,
            detail=json.dumps(detail | {"latency_s": self._latency_s}),
        )


def _detail(sample: Sample) -> dict[str, float]:
    return json.loads(sample.detail) if sample.detail else {}


def _retag(rows: Iterable[tuple[int, Sample]], latency_s: Mapping[str, float]) -> Iterator[tuple[int, Sample, Sample]]:
    retaggers = {name: _Retagger(seconds) for name, seconds in latency_s.items()}
    for key, sample in rows:
        yield from retaggers[sample.sensor].add(key, sample)
    for retagger in retaggers.values():
        yield from retagger.release()


def _record_settings(store: Store, sensors: Sequence[SensorSettings], water_level: WaterLevelSettings) -> None:
    """The report states the corrections from the store's copy of the profile."""
    profile = store.meta("profile") or {}
    tables = {table.get("name"): table for table in profile.get("sensors") or ()}
    tables |= {sensor.name: sensor.model_dump(mode="json") for sensor in sensors}
    profile |= {"sensors": list(tables.values()), "water_level": water_level.model_dump(mode="json")}
    store.write(meta={"profile": profile})


def correct_again(
    store: Store,
    sensors: Sequence[SensorSettings],
    water_level: WaterLevelSettings,
    vehicle: str | None = None,
    *,
    write: bool = True,
) -> dict[str, object]:
    """Of `vehicle`'s readings, or else of those that this store's own vehicle took. Safe to repeat or interrupt."""
    corrector = Corrector(sensors, water_level)
    latency_s = {sensor.name: sensor.latency_s for sensor in sensors}
    passed_over: Counter[str] = Counter()

    def ours() -> Iterator[tuple[int, Sample]]:
        for key, sample in store.samples():
            wanted = sample.origin_id is None if vehicle is None else sample.vehicle == vehicle
            if wanted and sample.sensor in latency_s:
                yield key, sample
            else:
                passed_over[sample.sensor if wanted else f"{sample.sensor} of {sample.vehicle or 'this vehicle'}"] += 1

    readings = changed = 0
    flags: Counter[int] = Counter()
    batch: dict[int, Sample] = {}
    for key, old, retagged in _retag(ours(), latency_s):
        new = corrector.correct(retagged)
        readings += 1
        flags[new.flags] += 1
        if (new.value, new.lat, new.lon, new.flags) != (old.value, old.lat, old.lon, old.flags):
            changed += 1
            if write:
                batch[key] = new
        if len(batch) >= _BATCH:
            store.revise(batch)
            batch = {}
    store.revise(batch)
    if passed_over and not readings:
        raise InputError(
            f"{store.path}: its readings are from {', '.join(passed_over)}, but the profile has "
            f"{', '.join(latency_s)}; give the sensors the names that they had, or a fleet's vehicle with --vehicle"
        )
    if write and vehicle is None:
        _record_settings(store, sensors, water_level)
    reasons: defaultdict[str, int] = defaultdict(int)
    for value, count in flags.items():
        for reason in Flag(value).reasons():
            reasons[reason] += count
    return {"readings": readings, "changed": changed, "flagged": dict(reasons), "passed_over": dict(passed_over)}
