"""Readings from a recording of a sensor's port."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hardware.sensors.decoder import Decoder
from hardware.sensors.ezo import EzoDecoder
from hardware.sensors.nmea import DEPTH_SENTENCES, NmeaDecoder
from hardware.sensors.ping import PingDecoder
from hardware.sensors.reading import Reading

_CHUNK = 1 << 16


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK), b"")
    yield b"\n"


def _decode(path: Path, decoder: Decoder) -> list[Reading]:
    return [reading for chunk in _chunks(path) for reading in decoder.feed(chunk)]


def read_log(path: Path) -> list[Reading]:
    """Every reading in a raw NMEA, Ping or EZO log, of all quantities; none where it is not such a log.

    Of NMEA's depth sentences only one kind is taken, so that no ping counts twice. An EZO log must hold the
    circuit's answer to `i` or `O,?`: bare numbers do not say what they are.
    """
    marks: Counter[bytes] = Counter()
    for chunk in _chunks(path):
        for mark in (
            *(f"{kind},".encode() for kind in (*DEPTH_SENTENCES, "MTW")),
            b"BR",
            b"?i,",
            b"?I,",
            b"?O,",
            b"?,O,",
        ):
            marks[mark] += chunk.count(mark)
    best: list[Reading] = []
    best_depths = -1
    for kind in [kind for kind in DEPTH_SENTENCES if marks[f"{kind},".encode()]] or ["DPT"] * bool(marks[b"MTW,"]):
        readings = _decode(path, NmeaDecoder(kind))
        depths = sum(reading.quantity == "depth" for reading in readings)
        if depths > 2 * best_depths:  # a lesser sentence wins only where the better one is mostly empty
            best, best_depths = readings, depths
    if not best and marks[b"BR"]:
        best = _decode(path, PingDecoder())
    if not best and any(count for mark, count in marks.items() if mark.startswith(b"?")):
        ezo = EzoDecoder()
        readings = _decode(path, ezo)
        best = readings if ezo.circuit else []
    return best
