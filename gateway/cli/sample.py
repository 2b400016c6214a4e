"""Looks at a sample file or a connected LC-2, for `init`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from gateway.clock import system_clock
from gateway.config.gauges import ERROR_CODES
from gateway.config.guess import Column
from gateway.errors import SourceError
from gateway.formats.dialect import DELIMITERS, tidy_cells
from gateway.formats.lc2 import is_measured
from gateway.formats.numbers import is_number
from gateway.records import Batch, Block
from gateway.sources.base import LoggerSettings, Station
from gateway.sources.file import read_file
from gateway.sources.lc2 import Lc2Settings, Lc2Source

_MOST_BATCHES = 40  # about 20 MB
_MOST_GROUPS = 200
_HEAD_BYTES = 2**17


@dataclass(frozen=True)
class Sample:
    columns: list[Column]
    keys: dict[str, str] = field(default_factory=dict)  # what the logger's section needs
    groups: list[dict[str, str]] = field(default_factory=list)  # a `where` for each logger that shares the file


def sample_lc2(settings: Lc2Settings, zone: tzinfo) -> Sample:
    batch = Lc2Source({"lc2": settings}, Station("init", zone, Path(), "init", system_clock)).probe("lc2")
    return _lc2(_blocks([batch], f"the LC-2 on {settings.port}"), {})


def sample_file(path: Path, settings: LoggerSettings, zone: tzinfo) -> Sample:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    form = settings.format or _format(head, settings, zone)
    batches = read_file(path, settings.model_copy(update={"format": form}), zone)
    blocks = _blocks((batch for batch, _ in islice(batches, _MOST_BATCHES)), str(path))
    keys = {"format": form} if form else {}
    if form == "lc2":
        return _lc2(blocks, keys)
    units = _units(head, blocks[0].layout.names)
    return Sample(
        [replace(column, unit=units.get(column.name, "")) for column in _columns(blocks)], keys, _groups(blocks)
    )


def _format(head: bytes, settings: LoggerSettings, zone: tzinfo) -> str | None:
    """None for a table."""
    if head.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"{", b"[{", b"[\n", b"[\r")):
        return "json"
    with suppress(SourceError):
        batch = settings.model_copy(update={"format": "lc2"}).decoder(zone).decode(head, "", None)
        if sum(len(block.times_ms) for block in batch.blocks) > len(batch.rejects):
            return "lc2"
    return None


def _blocks(batches: Iterable[Batch], origin: str) -> list[Block]:
    batch = Batch.join(batches)
    if blocks := [block for block in batch.blocks if len(block.times_ms)]:
        return blocks
    if batch.rejects:
        raise SourceError(f"{batch.rejects[0].origin}: {batch.rejects[0].cause}.")
    raise SourceError(f"{origin} holds no readings. Let the logger take one, and try again.")


def _lc2(blocks: list[Block], keys: dict[str, str]) -> Sample:
    channels = [name for name in blocks[-1].layout.names if name.startswith("ch")]
    columns = [replace(column, unit="digits") if column.name in channels else column for column in _columns(blocks)]
    return Sample(columns, keys | {"channels": str(len(channels))})


def _columns(blocks: list[Block]) -> list[Column]:
    medians: dict[str, list[float]] = defaultdict(list)
    for block in blocks:
        for name, values in zip(block.layout.names, block.values.T, strict=True):
            good = values[is_measured(values) & ~np.isin(values, ERROR_CODES)]
            medians[name] += [float(np.median(good))] if len(good) else []
    return [Column(name, float(np.median(found)) if found else None) for name, found in medians.items() if name]


def _units(head: bytes, names: tuple[str, ...]) -> Mapping[str, str]:
    """The line under the header, if it holds no number, as in TOA5."""
    lines = head.decode("utf-8-sig", "replace").splitlines()[:30]
    for line, below in pairwise(lines):
        for delimiter in DELIMITERS:
            if tuple(tidy_cells(line, delimiter)) == names:
                units = tidy_cells(below, delimiter)
                return {} if any(map(is_number, units)) else dict(zip(names, units, strict=False))
    return {}


def _groups(blocks: list[Block]) -> list[dict[str, str]]:
    """Where times repeat, the column of text that tells the rows of one time apart."""
    times_ms = {time_ms for block in blocks for time_ms in block.times_ms.tolist()}
    count = sum(len(block.times_ms) for block in blocks)
    labels: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for block in blocks:
        for (row, at), text in block.texts.items():
            labels[block.layout.names[at]].append((int(block.times_ms[row]), text))
    for name, pairs in labels.items():
        texts = Counter(text for _, text in pairs)
        if len(pairs) > 0.9 * count and len(set(pairs)) > 1.2 * len(times_ms) and len(texts) <= _MOST_GROUPS:
            return [{name: text} for text in sorted(texts)]
    return []
