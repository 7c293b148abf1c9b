"""NMEA 0183: the sentence splitter, and depth and water temperature."""

import re
from functools import reduce
from math import inf
from operator import xor
from typing import NamedTuple

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.reading import Reading

DEPTH_SENTENCES = ("DPT", "DBT", "DBS", "XDR", "DBK")
"""Best first: DPT also tells the transducer's draft, DBS hides it, and DBK counts from the keel."""
# XDR carries anything, from the rudder's angle to the air's temperature. Only its names tell.
_XDR_NAMES = {"D": re.compile(r"XD(HI|LO)|DEPTH|DPT|DBT"), "C": re.compile(r"WT(HI|LO)|WATER|SEA|MTW")}
_XDR_UNITS = {("D", "M"): ("depth", 1.0), ("D", "f"): ("depth", 0.3048), ("C", "C"): ("temperature", 1.0)}
_SENTENCE = re.compile(r"\$([A-Z][A-Z0-9])([A-Z0-9]{3}),([ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|$)")
DEEPER_START = "DEEP230,1"
_PATIENCE, _START_AGAIN_S = 8, 3.0


class Sentence(NamedTuple):
    talker: str
    kind: str
    fields: list[str]

    def number(self, index: int) -> float | None:
        """Fields count from 0. One that is empty or absent is no value, never zero."""
        return number(self.fields[index]) if index < len(self.fields) else None


def checksum(body: str) -> int:
    return reduce(xor, body.encode("latin-1"), 0)


def split_sentence(line: str, *, require_checksum: bool = True) -> Sentence | None:
    """The last sound sentence in a line, whatever a logger or line noise has put around it."""
    for match in reversed(list(_SENTENCE.finditer(line.rstrip()))):
        talker, kind, fields, given = match.groups()
        if int(given, 16) == checksum(f"{talker}{kind},{fields}") if given else not require_checksum:
            return Sentence(talker, kind, fields.split(","))
    return None


def reading_of(sentence: Sentence) -> Reading | None:
    if sentence.kind == "DPT" and (depth := sentence.number(0)) is not None:
        offset = sentence.number(1) or 0.0  # a negative one reaches to the keel, and says nothing of the surface
        return Reading("depth", depth, detail={"draft_m": offset} if offset > 0 else {})
    if sentence.kind in ("DBT", "DBS", "DBK"):
        for index, metres in ((2, 1.0), (0, 0.3048), (4, 1.8288)):
            if (depth := sentence.number(index)) is not None:
                return Reading(
                    "depth", depth * metres, detail={"below_surface": True} if sentence.kind == "DBS" else {}
                )
    if sentence.kind == "MTW" and (degrees := sentence.number(0)) is not None:
        return Reading("temperature", (degrees - 32) / 1.8 if sentence.fields[1:2] == ["F"] else degrees)
    return None


def readings_of(sentence: Sentence) -> list[Reading]:
    """As `reading_of`, and for XDR, which may hold both a depth and a temperature."""
    if sentence.kind != "XDR":
        return [reading] if (reading := reading_of(sentence)) else []
    found: dict[str, Reading] = {}
    for at in range(0, len(sentence.fields) - 3, 4):
        kind, _, unit, name = sentence.fields[at : at + 4]
        value = sentence.number(at + 1)
        if (kind, unit) in _XDR_UNITS and value is not None and _XDR_NAMES[kind].search(name.upper()):
            quantity, scale = _XDR_UNITS[kind, unit]
            found.setdefault(quantity, Reading(quantity, value * scale))
    return list(found.values())


class NmeaDecoder(LineDecoder):
    """Many sounders report each ping in several sentences, and a multiplexer passes on several sounders.

    For each quantity this follows one talker's best sentence, for as long as that has values. `start` is sent to a
    device that is silent until it is asked.
    """

    def __init__(
        self, sentence: str | None = None, *, require_checksum: bool = True, talker: str | None = None, start: str = ""
    ) -> None:
        super().__init__()
        self._allowed = {"depth": (sentence,) if sentence else DEPTH_SENTENCES, "temperature": ("MTW", "XDR")}
        self._require_checksum, self._talker, self._start = require_checksum, talker, start
        self._followed: dict[str, tuple[int, bool, str]] = {}
        self._passed_over = dict.fromkeys(self._allowed, 0)
        self._frames_then, self._heard_s = 0, -inf
        self._talkers: set[str] = set()
        self.keep_alive = f"${start}*{checksum(start):02X}\r\n".encode() if start else self.keep_alive

    def cautions(self) -> dict[str, str]:
        if self._talker or len(self._talkers) < 2 or "depth" not in self._followed:
            return {}
        found = f"talkers {' and '.join(sorted(self._talkers))} give depths, and {self._followed['depth'][2]} is used"
        return {found: 'choose one with talker = "SD", say'}

    def poll(self, now: float) -> bytes:
        if self.frames != self._frames_then:
            self._frames_then, self._heard_s = self.frames, now
        if not self._start or now - self._heard_s < _START_AGAIN_S:
            return b""
        self._heard_s = now
        return self.keep_alive

    def decode(self, line: str) -> list[Reading]:
        sentence = split_sentence(line, require_checksum=self._require_checksum)
        if sentence is None:
            return []
        self.frames += 1
        return [reading for reading in readings_of(sentence) if self._follows(sentence, reading)]

    def _follows(self, sentence: Sentence, reading: Reading) -> bool:
        quantity, allowed = reading.quantity, self._allowed[reading.quantity]
        if quantity == "depth" and reading.value:
            self._talkers.add(sentence.talker)
        if sentence.kind not in allowed or (quantity == "depth" and self._talker not in (None, sentence.talker)):
            return False
        rank = allowed.index(sentence.kind), sentence.talker != "SD", sentence.talker
        followed = self._followed.setdefault(quantity, rank)
        if rank != followed:
            self._passed_over[quantity] += bool(reading.value)
            # A dead sounder sends zeros, and takes no other's place.
            if not reading.value or (rank > followed and self._passed_over[quantity] <= _PATIENCE):
                return False
        if reading.value:
            self._followed[quantity], self._passed_over[quantity] = rank, 0
        return True
