"""Sensors: one decoder a file, and one reader for all their ports."""

from hardware.sensors.decoder import Decoder
from hardware.sensors.logs import read_log
from hardware.sensors.nmea import Sentence, reading_of, split_sentence
from hardware.sensors.reading import UNITS, Reading

__all__ = ["UNITS", "Decoder", "Reading", "Sentence", "read_log", "reading_of", "split_sentence"]
