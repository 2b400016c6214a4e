"""Follows the files that match a pattern as they grow, are renamed or are rewritten."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from threading import Event
from typing import Any, BinaryIO

from pydantic import Field

from gateway.clock import HOUR_MS, SECOND_MS
from gateway.config.fields import LocalPath
from gateway.errors import SourceError
from gateway.formats.base import FormatOptions
from gateway.formats.table import TableDecoder
from gateway.records import Batch, Block, Layout
from gateway.sources.base import Intake, LoggerSettings, Source
from gateway.sources.file_reader import FileReader, Place

log = logging.getLogger(__name__)

# How long a file must rest before its unterminated last line is taken: if that looks whole, and if it does not.
SETTLE_MS = SECOND_MS
ABANDONED_MS = HOUR_MS
_KEY = "file:"

Cursor = dict[str, Any]


class FileSettings(LoggerSettings):
    default_format = "table"

    path: LocalPath
    poll_seconds: float = Field(default=1.0, gt=0)

    def cautions(self) -> list[str]:
        return [] if matching_files(self.path) else [_no_match(self.path)]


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
            raise SourceError(_no_match(settings.path))
        newest: Block | None = None
        refused = Batch()
        for path in reversed(paths):
            for batch, _ in read_file(path, settings, self.station.zone):
                refused = Batch(rejects=batch.rejects[-1:] or refused.rejects)
                blocks = [block for block in (newest, *batch.blocks) if block is not None and len(block.times_ms)]
                newest = max(blocks, key=lambda block: int(block.times_ms.max()), default=None)
            if newest is not None:
                row = int(newest.times_ms.argmax())
                texts = {(0, at): text for (record, at), text in newest.texts.items() if record == row}
                return Batch((Block(newest.layout, newest.times_ms[[row]], newest.values[[row]], texts),))
        causes = [f"{reject.origin}: {reject.cause}" for reject in refused.rejects]
        hint = " that match where" if settings.where else ""
        raise SourceError(causes[0] if causes else f"{settings.path}: holds no rows{hint} yet.")

    def _followers(self, intake: Intake, stop: Event) -> list["_Follower"]:
        return [_Follower(self, name, intake, stop) for name in self.loggers]


class _Follower:
    """One logger's files. Each has a cursor under its path, committed with the rows that it covers."""

    def __init__(self, source: FileSource, logger: str, intake: Intake, stop: Event) -> None:
        self.logger, self.intake, self.stop = logger, intake, stop
        self.settings, self.station = source.loggers[logger], source.station
        options = self.settings.model_dump(include=set(FormatOptions.model_fields), exclude_defaults=True)
        self.options = json.dumps(options, sort_keys=True)
        self.cursors: dict[Path, Cursor] = {
            Path(key.removeprefix(_KEY)): cursor
            for key, cursor in intake.cursors(logger).items()
            if key.startswith(_KEY)
        }
        self.done: dict[Path, tuple[list[int], str | None]] = {}  # spares reading a file again until it changes
        self.seen: dict[Path, tuple[list[int], int]] = {}  # a file's look, and since when it has had it

    def poll(self, patient: bool) -> None:
        matched = matching_files(self.settings.path)
        self._follow_renames(matched)
        paths = [*(path for path in self.cursors if path not in matched and path.is_file()), *matched]
        problems = [] if paths else [_no_match(self.settings.path)]
        for path in paths:
            if self.stop.is_set():
                return
            try:
                problems += filter(None, [self._visit(path, patient)])
            except FileNotFoundError:
                continue  # renamed this instant: the next poll finds it
            except OSError as error:
                problems.append(_unreadable(path, error))
        self.done = {path: self.done[path] for path in paths if path in self.done}
        self.seen = {path: self.seen[path] for path in paths if path in self.seen}
        more = f" {len(problems) - 1} more files cannot be read." if len(problems) > 1 else ""
        self.intake.report(self.logger, problems[0] + more if problems else None)

    def _follow_renames(self, matched: list[Path]) -> None:
        """A renamed file keeps its cursor, also outside the pattern, since its writer may still add a last line."""
        gone: dict[Path, Cursor | None] = {}
        moved: dict[Path, Cursor | None] = {}
        for path, cursor in self.cursors.items():
            if cursor["pattern"] != str(self.settings.path) and path not in matched:
                gone[path] = None
            elif (inode := _inode(path)) != cursor["look"][0]:
                with suppress(OSError):
                    nearby = [*matched, *(path.parent.iterdir() if path.parent.is_dir() else ())]
                    other = next((other for other in nearby if _inode(other) == cursor["look"][0]), None)
                    if other and self._continues(other, cursor):
                        gone[path], moved[other] = None, cursor
                    elif inode is None and matched:  # with no file at all, a share may only be offline
                        gone[path] = None
        if changes := gone | moved:
            self._commit(Batch(), changes)

    def _continues(self, path: Path, cursor: Cursor) -> bool:
        place = Place(**cursor["place"])
        with path.open("rb") as file:
            # A new file can be given a deleted one's inode, so an unread file proves nothing.
            return place.offset > 0 and self._reader(file, path).continues(place)

    def _visit(self, path: Path, patient: bool) -> str | None:
        look = _look(path.stat())
        if path not in self.done or self.done[path][0] != look:
            try:
                if not self._read(path, patient):
                    return None
                self.done[path] = look, None
            except SourceError as error:
                self.done[path] = look, str(error)
        return self.done[path][1]

    def _read(self, path: Path, patient: bool) -> bool:
        """Whether all of the file has been dealt with."""
        with path.open("rb") as file:
            look = _look(os.fstat(file.fileno()))
            reader = self._reader(file, path, look[1])
            cursor = self.cursors.get(path)
            place = Place(**cursor["place"]) if cursor and cursor["options"] == self.options else Place()
            edited = cursor is not None and cursor["look"][1] == look[1] and cursor["look"][2] != look[2]
            if edited or not reader.continues(place):
                place = Place()
            # A writer that has been seen to end its lines has not finished this one.
            ends_lines = bool(cursor and place.offset and not place.taken and cursor["ends_lines"])

            def commit(batch: Batch, place: Place) -> None:
                new = {
                    "place": asdict(place),
                    "look": look,
                    "options": self.options,
                    "pattern": str(self.settings.path),
                }
                self._commit(batch, {path: new | {"ends_lines": ends_lines or place.offset == look[1]}})

            for batch, place in reader.batches(place):  # noqa: B020
                commit(batch, place)
                if self.stop.is_set():
                    return False
            if (ending := reader.ending(place)) is None:
                return True
            sure = ending == "whole" or (ending == "likely" and not ends_lines)
            wait_ms = (SETTLE_MS if sure else ABANDONED_MS) - self._rested_ms(path, look)
            if wait_ms > 0 and not (patient and sure):
                if patient:
                    log.warning("%s:%d: the last line may be half written, so it waits for its end", path, place.line)
                return False
            if self.stop.wait(max(wait_ms, 0) / SECOND_MS) or _look(os.fstat(file.fileno())) != look:
                return patient and not self.stop.is_set() and self._read(path, patient=False)
            commit(*reader.take_ending(place, ending))
            return True

    def _rested_ms(self, path: Path, look: list[int]) -> int:
        """By the file's own time or by watching it, since a share's clock can be ahead of ours."""
        now_ms = self.station.clock()
        if path not in self.seen or self.seen[path][0] != look:
            self.seen[path] = look, now_ms
        return now_ms - min(self.seen[path][1], look[2] // 1_000_000)

    def _reader(self, file: BinaryIO, path: Path, size: int | None = None) -> FileReader:
        size = os.fstat(file.fileno()).st_size if size is None else size
        return FileReader(file, size, str(path), lambda state: self.settings.decoder(self.station.zone, state))

    def _commit(self, batch: Batch, changes: dict[Path, Cursor | None]) -> None:
        self.intake.commit(self.logger, batch, {f"{_KEY}{path}": cursor for path, cursor in changes.items()})
        for path, cursor in changes.items():
            if cursor is None:
                self.cursors.pop(path, None)
            else:
                self.cursors[path] = cursor


def matching_files(pattern: Path) -> list[Path]:
    """Oldest first. Folders that exist are taken literally, so their names may hold brackets."""
    found = []
    with suppress(OSError, ValueError):
        if pattern.is_file():
            return [pattern]
        pattern = pattern / "*" if pattern.is_dir() else pattern
        root = next(parent for parent in pattern.parents if parent.is_dir())
        for path in root.glob(str(pattern.relative_to(root))):
            with suppress(OSError):
                # Hidden files and Office's locks are other programs' scratch copies.
                if path.is_file() and (pattern.name.startswith(".") or not path.name.startswith((".", "~$"))):
                    found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found)]


def _look(status: os.stat_result) -> list[int]:
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except OSError:
        return None


def _no_match(pattern: Path) -> str:
    return f"no file matches {pattern}. Check the logger's path, which is relative to the config file."


def _unreadable(path: Path, error: OSError) -> str:
    return f"{path}: cannot be read: {error.strerror}. Check the path and its permissions."


def read_file(path: Path, settings: LoggerSettings, site_zone: tzinfo) -> Iterator[tuple[Batch, int]]:
    """A finished file, as batches and the bytes done so far. Raises SourceError.

    A file that is not in the logger's own format is read as a table. Its channel 1 is then the column `ch1`, as it is
    in that logger's own records, and not the first column.
    """
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            own = FileReader(file, size, str(path), lambda state: settings.decoder(site_zone, state))
            zone = settings.timezone or site_zone
            table = FileReader(file, size, str(path), lambda state: TableDecoder(settings, zone, state))
            tabular = isinstance(settings.decoder(site_zone), TableDecoder)
            foreign = not tabular and not _has_records(own) and _has_records(table)
            for batch, done in _whole_file(table if foreign else own):
                if foreign:
                    blocks = (replace(block, layout=Layout(block.layout.names)) for block in batch.blocks)
                    batch = replace(batch, blocks=tuple(blocks))
                yield batch, done
    except OSError as error:
        raise SourceError(_unreadable(path, error)) from None


def _whole_file(reader: FileReader) -> Iterator[tuple[Batch, int]]:
    place = Place()
    for batch, place in reader.batches(Place()):
        yield batch, place.offset
    ending = reader.ending(place)
    if place.offset < reader.size:
        yield reader.take_ending(place, ending)[0] if ending else Batch(), reader.size


def _has_records(reader: FileReader) -> bool:
    return any(batch.blocks for batch, _ in islice(_whole_file(reader), 2))
