"""Geokon LC-2 arrays, as lines from a serial port, an MQTT payload or a saved file."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from gateway.formats.base import Decoder
from gateway.formats.lc2_array import DISABLED, Array, Style, interpretations
from gateway.formats.local_time import to_utc_ms
from gateway.records import Batch, Block, Layout, Reject

FIRST_READING = 2  # the position of ch1 in a block

# What a terminal capture or an export holds besides arrays: prompts, commands, their replies and a header row.
_CHATTER = re.compile(
    r"[*\s]*(|[PD]\d*|E|X|#\d+|Hello[^,]*|MS:[^,]*|Network address:[^,]*|Datalogger ID:[^,]*|There are no arrays[^,]*"
    r"|(?i:([^,]*,)?\W*year\W*,(?!.*\d\.\d).*))\s*"
)


def layout(channels: int) -> Layout:
    numbers = range(1, channels + 1)
    return Layout(("battery_v", "logger_c", *(f"ch{n}" for n in numbers), *(f"t{n}" for n in numbers)))


def is_measured(readings: NDArray[np.float64]) -> NDArray[np.bool_]:
    """False for a disabled channel and for the codes -999999.0 (no signal) and -999999.9 (over-range)."""
    return np.abs(readings) < 999_999


def to_digits(readings: NDArray[np.float64], output: str | None) -> NDArray[np.float64]:
    """Digits are a squared frequency, so a minus can only be the old firmware's. Polynomial mode prints thousands."""
    if output == "engineering":
        return readings
    digits = np.round(np.abs(readings) * 1000, 6) if output == "polynomial" else np.abs(readings)
    return np.where(is_measured(readings), digits, readings)


class Lc2Decoder(Decoder):
    pairs_temperature = True

    def decode(self, data: bytes, origin: str, arrival_ms: int | None) -> Batch:
        lines = [(raw, raw.decode("utf-8-sig", "replace").strip("\0\x1a")) for raw in data.splitlines()]
        candidates = [(raw, interpretations(text)) for raw, text in lines if not _CHATTER.fullmatch(text[:2000])]
        if "style" not in self.state:
            # A later line may settle the layout of the first ones.
            certain = (found[0].style for _, found in candidates if len(found) == 1 and found[0].as_printed)
            if style := next(certain, None):
                self.state["style"] = list(style)
        arrays, rejects = [], []
        for raw, found in candidates:
            try:
                arrays.append(self._choose(found))
            except ValueError as error:
                rejects.append(Reject(origin, str(error), raw))
        blocks = []
        for channels, run in groupby(arrays, key=lambda array: array.channels):
            blocks.append(block := self.block(list(run)))
            readings = block.values[:, FIRST_READING : FIRST_READING + channels]
            readings[:] = to_digits(readings, self.options.output)
        return Batch(tuple(blocks), tuple(rejects))

    def block(self, arrays: Sequence[Array]) -> Block:
        """Arrays with one number of channels, their values as printed."""
        times_ms = []
        for array in arrays:
            self.state["last_ms"] = to_utc_ms(array.time, self.zone, self.state.get("last_ms"))
            times_ms.append(self.state["last_ms"])
        values = np.array([[np.nan if cell == DISABLED else float(cell) for cell in array.cells] for array in arrays])
        texts = {(int(row), int(position)): DISABLED for row, position in np.argwhere(np.isnan(values))}
        return Block(layout(arrays[0].channels), np.array(times_ms, dtype=np.int64), values, texts)

    def _choose(self, found: list[Array]) -> Array:
        options, learned = self.options, Style(*self.state.get("style", ()))
        given = Style(options.date_format, options.time_format)
        # A line that lost a field could pass for a shorter layout, with its seconds as a whole number of volts.
        found = [array for array in found if "." in array.cells[0] or array.style in (given, learned)]
        if not found:
            raise ValueError("this is no whole LC-2 array: a field is missing, is no number, or gives no valid time")
        if options.channels not in (None, found[0].channels):
            raise ValueError(f"the array has {found[0].channels} channels, but `channels` is {options.channels}")
        if not (allowed := [array for array in found if given.allows(array.style)]):
            date_format, time_format = found[0].style
            raise ValueError(
                f"the array fits `date_format: {date_format}` and `time_format: {time_format}`, not what the config has"
            )
        if len(allowed) > 1 and not any(array.style == learned for array in allowed):
            times = " or ".join(str(array.time) for array in allowed)
            raise ValueError(f"the time could be {times}. Set the logger's `date_format` to julian or month-day")
        array = next((array for array in allowed if array.style == learned), allowed[0])
        if options.logger_id not in (None, array.logger_id):
            raise ValueError(f'the array has the ID "{array.logger_id}", but `logger_id` is "{options.logger_id}"')
        if array.as_printed:
            self.state["style"] = list(array.style)
        return array
