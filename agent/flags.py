"""Why a reading is kept out of the map. The numbers are part of the store's format: only add to them."""

from enum import IntFlag


class Flag(IntFlag):
    NO_FIX = 1
    OUTSIDE_AREA = 2
    LOW_CONFIDENCE = 4
    ZERO = 8
    OUT_OF_RANGE = 16
    SPIKE = 32
    DOUBLE_ECHO = 64
    FROZEN = 128
    TILTED = 256
    UNSETTLED = 512
    NO_WATER_LEVEL = 1024
    VEGETATION = 2048
    POSITION_JUMP = 4096
    TIME_UNSURE = 8192
    MARKED_INVALID = 16384

    def reasons(self) -> list[str]:
        return [str(flag.name).lower().replace("_", " ") for flag in self]
