"""NMEA 0183: the sentence splitter, and depth and water temperature."""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

from hardware.sensors.decoder import LineDecoder, number
from hardware.sensors.reading import Reading

DEPTH_SENTENCES = ("DPT", "DBT", "DBS")
"""Best first: DPT also tells the transducer's draft, and DBS hides it."""
_SENTENCE = re.compile(r"\$([A-Z][A-Z0-9])([A-Z0-9]{3}),([ -#%-)+-~]*)(?:\*([0-9A-Fa-f]{2})|$)")
_PATIENCE = 8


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
    if sentence.kind in ("DBT", "DBS"):
        for index, metres in ((2, 1.0), (0, 0.3048), (4, 1.8288)):
            if (depth := sentence.number(index)) is not None:
                return Reading(
                    "depth", depth * metres, detail={"below_surface": True} if sentence.kind == "DBS" else {}
                )
    if sentence.kind == "MTW" and (degrees := sentence.number(0)) is not None:
        return Reading("temperature", (degrees - 32) / 1.8 if sentence.fields[1:2] == ["F"] else degrees)
    return None


class NmeaDecoder(LineDecoder):
    """Many sounders report each ping in several sentences: this follows the best one that has values."""

    def __init__(self, sentence: str | None = None, *, require_checksum: bool = True) -> None:
        super().__init__()
        self._allowed = (sentence,) if sentence else DEPTH_SENTENCES
        self._require_checksum = require_checksum
        self._rank, self._passed_over = len(self._allowed), 0

    def decode(self, line: str) -> list[Reading]:
        sentence = split_sentence(line, require_checksum=self._require_checksum)
        if sentence is None:
            return []
        self.frames += 1
        reading = reading_of(sentence)
        if reading is None or (reading.quantity == "depth" and not self._follows(sentence.kind)):
            return []
        return [reading]

    def _follows(self, kind: str) -> bool:
        if kind not in self._allowed:
            return False
        rank = self._allowed.index(kind)
        if rank > self._rank and self._passed_over < _PATIENCE:
            self._passed_over += 1
            return False
        self._rank, self._passed_over = rank, 0
        return True
