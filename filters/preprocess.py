"""The studies' preprocessing. Times rise, values are (columns, times), and no gap in the record is bridged."""

import numpy as np

from models.arrays import Floats, Integers

_DAY_MS = 86_400_000
_NEAR_MS = 2 * 3_600_000
_GAP_SPACINGS = 3
_DEGREE = 2


def _interpolated(at_ms: Floats | Integers, time_ms: Floats | Integers, values: Floats) -> Floats:
    return np.array([np.interp(at_ms, time_ms, column) for column in values])


def smoothed(time_ms: Integers, values: Floats, window_ms: int) -> Floats:
    """Savitzky and Golay (1964), with a parabola. A stretch too short or sparse for the window stays as it is."""
    from scipy.signal import savgol_filter

    result = values.copy()
    for run in np.split(np.arange(len(time_ms)), np.flatnonzero(np.diff(time_ms) > window_ms / 2) + 1):
        if len(run) <= _DEGREE + 1:
            continue
        times = time_ms[run]
        even = np.linspace(times[0], times[-1], len(run))
        length = min(round(window_ms / (even[1] - even[0])) | 1, (len(run) - 1) | 1)
        for column, out in zip(values[:, run], result, strict=True):
            if length > _DEGREE + 1 and (known := np.isfinite(column)).any():
                smooth = savgol_filter(np.interp(even, times[known], column[known]), length, _DEGREE)
                out[run[known]] = np.interp(times[known], even, smooth)
    return result


def resampled(time_ms: Integers, values: Floats, step_ms: int) -> tuple[Integers, Floats]:
    """Interpolated at whole multiples of the step."""
    if len(time_ms) < 2:
        return time_ms[:0], values[:, :0]
    grid = np.arange(-(-time_ms[0] // step_ms) * step_ms, time_ms[-1] + 1, step_ms)
    after = np.searchsorted(time_ms, grid)
    longest_ms = max(step_ms, _GAP_SPACINGS * float(np.median(np.diff(time_ms))))
    grid = grid[(time_ms[after] == grid) | (time_ms[after] - time_ms[after - 1] <= longest_ms)]
    return grid, _interpolated(grid, time_ms, values)


def daily(clock_ms: Integers, hour: float) -> Integers:
    """The index of each day's reading nearest to the hour, if within two hours. `clock_ms` is local time."""
    since = clock_ms - round(hour * 3_600_000)
    day = (since + _DAY_MS // 2) // _DAY_MS
    off_ms = np.abs(since - day * _DAY_MS)
    order = np.lexsort((off_ms, day))
    nearest = order[np.unique(day[order], return_index=True)[1]]
    near: Integers = nearest[off_ms[nearest] <= _NEAR_MS]
    return near
