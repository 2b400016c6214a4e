"""From a logger's wall clock to UTC, across the two changes of daylight saving."""

from datetime import datetime, timedelta, tzinfo

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
_MILLISECOND = timedelta(milliseconds=1)


def both_instants_ms(naive: datetime, zone: tzinfo) -> tuple[int, int]:
    """The time by the offset before a clock change and by the offset after it.

    They are equal on most days. The first is earlier in the hour that autumn repeats, and later in the hour that
    spring skips.
    """
    wall = naive - _EPOCH
    before = zone.utcoffset(naive) or timedelta()
    after = zone.utcoffset(naive.replace(fold=1)) or timedelta()
    first_ms = (wall - before) // _MILLISECOND
    return first_ms, first_ms if after == before else (wall - after) // _MILLISECOND


def to_utc_ms(naive: datetime, zone: tzinfo, previous_ms: int | None) -> int:
    """The instant of a record that follows the one at `previous_ms`.

    A time in the repeated hour is its second pass if the previous record is already at or past the first. A time in
    the skipped hour comes from a clock that has not been put forward yet, so it keeps the winter offset.
    """
    first_ms, second_ms = both_instants_ms(naive, zone)
    if first_ms >= second_ms or previous_ms is None:
        return first_ms
    # A previous record well past the repeated hour means that old records are being sent again, from the start.
    return second_ms if first_ms <= previous_ms < second_ms + (second_ms - first_ms) else first_ms
