"""Why a reading is less than good. The numbers are stored, so they never change; the names are printed."""

from enum import IntEnum


class Quality(IntEnum):
    OK = 0
    NO_READING = 1
    OUT_OF_RANGE = 2
    TEMPERATURE_FAILED = 3
    SUSPECT = 4
    NO_ZERO = 5
    BEFORE_ZERO = 6
    FILTER_FAILED = 7
    STUCK = 8
    ERRATIC = 9
    EXCLUDED = 10


QUALITY_NAMES = tuple(quality.name.lower() for quality in Quality)
