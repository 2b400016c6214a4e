"""Compares each reading with how things stood a while earlier."""

import numpy as np

from gateway.alarms.base import Memory
from models.arrays import Floats, Integers

_SAMPLES = 24  # kept of each window


def changes(time_ms: Integers, values: Floats, window_ms: int, memory: Memory) -> tuple[Floats, Floats]:
    """How far `values`, (series, readings), have moved over at least the window, and in what time. NaN at first."""
    table = np.vstack([time_ms, values])
    past = np.concatenate([np.reshape(memory.get("samples", []), (-1, len(table))).T, table], axis=1)
    slots = past[0] * _SAMPLES // window_ms
    past = past[:, np.append(True, slots[1:] != slots[:-1])]
    since = past[0].searchsorted(time_ms - window_ms, side="right") - 1
    memory["samples"] = past[:, max(since[-1], 0) :].T.ravel().tolist()
    moved = np.where(since >= 0, table - past[:, since], np.nan)
    return moved[1:], moved[0]
