"""Loggers that write files: followed by the daemon, or read whole for an import."""

import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from threading import Event

from pydantic import Field

from gateway.config.fields import LocalPath
from gateway.errors import SourceError
from gateway.formats.table import TableDecoder
from gateway.records import Batch, Block, Layout
from gateway.sources.base import Intake, LoggerSettings, Source
from gateway.sources.file_content import Content, NothingMatchesError
from gateway.sources.file_follower import Follower
from gateway.sources.file_paths import matching_files, no_match, unreadable
from gateway.sources.file_reader import FileReader, Place


class FileSettings(LoggerSettings):
    default_format = "table"

    path: LocalPath
    poll_seconds: float = Field(default=1.0, gt=0)

    def cautions(self) -> list[str]:
        return [] if matching_files(self.path) else [no_match(self.path)]


class FileSource(Source[FileSettings]):
    settings = FileSettings

    def run(self, intake: Intake, stop: Event) -> None:
        followers = self._followers(intake, stop)
        while not stop.is_set():
            for follower in followers:
                follower.poll(patient=False)
            stop.wait(min(settings.poll_seconds for settings in self.loggers.values()))

    def once(self, intake: Intake, stop: Event) -> None:
        for follower in self._followers(intake, stop):
            follower.poll(patient=True)

    def probe(self, logger: str) -> Batch:
        settings = self.loggers[logger]
        if not (paths := matching_files(settings.path)):
            raise SourceError(no_match(settings.path))
        cause = None
        for path in reversed(paths):
            newest: dict[Layout, Block] = {}
            try:
                for batch, _ in read_file(path, settings, self.station.zone):
                    cause = f"{batch.rejects[-1].origin}: {batch.rejects[-1].cause}" if batch.rejects else cause
                    for block in (_last_record(block) for block in batch.blocks if len(block.times_ms)):
                        newest[block.layout] = max(newest.get(block.layout, block), block, key=_time_ms)
            except NothingMatchesError as error:
                cause = cause or str(error)
            if blocks := sorted(newest.values(), key=_time_ms):
                # A wide table's other layouts are its old headers. Those of gauges or arrays stand side by side.
                return Batch(tuple(blocks[-1:] if blocks[-1].layout.numbering == "columns" else blocks))
        raise SourceError(cause or f"{settings.path}: holds no rows yet.")

    def _followers(self, intake: Intake, stop: Event) -> list[Follower]:
        return [Follower(name, each, each.path, self.station, intake, stop) for name, each in self.loggers.items()]


def read_file(path: Path, settings: LoggerSettings, site_zone: tzinfo) -> Iterator[tuple[Batch, int]]:
    """A finished file, as batches and the bytes done so far. Raises SourceError.

    A file that is not in the logger's own format is read as a table. Its channel 1 is then the column `ch1`, as it is
    in that logger's own records, and not the first column.
    """
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = Content.of(file, size, str(path), settings)
            own, table = content.reader(site_zone), content.table_reader(site_zone)
            tabular = isinstance(settings.decoder(site_zone), TableDecoder)
            foreign = not tabular and not _has_records(own) and _has_records(table)
            has_rows, place = False, Place()
            for batch, place in _whole_file(table if foreign else own):
                has_rows = has_rows or bool(batch.blocks)
                if foreign:
                    blocks = (replace(block, layout=Layout(block.layout.names)) for block in batch.blocks)
                    batch = replace(batch, blocks=tuple(blocks))
                yield batch, place.offset * size // content.size
            if not has_rows and place.state.get("passed_over"):
                raise NothingMatchesError(path, [place.state])
    except OSError as error:
        raise SourceError(unreadable(path, error)) from None


def _whole_file(reader: FileReader) -> Iterator[tuple[Batch, Place]]:
    place = Place()
    for batch, place in reader.batches(Place()):
        yield batch, place
    ending = reader.ending(place)
    if place.offset < reader.size:
        yield reader.take_ending(place, ending)[0] if ending else Batch(), replace(place, offset=reader.size)


def _has_records(reader: FileReader) -> bool:
    return any(batch.blocks for batch, _ in islice(_whole_file(reader), 2))


def _last_record(block: Block) -> Block:
    row = int(block.times_ms.argmax())
    texts = {(0, at): text for (record, at), text in block.texts.items() if record == row}
    return Block(block.layout, block.times_ms[[row]], block.values[[row]], texts)


def _time_ms(block: Block) -> int:
    return int(block.times_ms[0])
