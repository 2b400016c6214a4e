"""What a logger's file holds for its decoder: its own bytes, or a workbook's worksheet as text."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo
from typing import BinaryIO

from gateway.errors import SourceError
from gateway.formats.base import Decoder, State
from gateway.formats.table import TableDecoder
from gateway.formats.workbook import is_workbook, workbook_text
from gateway.sources.base import LoggerSettings
from gateway.sources.file_reader import FileReader


class NothingMatchesError(SourceError):
    """There are rows, but `where` keeps none of them."""

    def __init__(self, origin: object, states: Iterable[State]) -> None:
        others = list(dict.fromkeys(other for state in states for other in state.get("passed_over", ())))
        super().__init__(
            f"{origin}: holds no rows that match where; it has rows with {', '.join(others[:5])}. "
            "Check the logger's where, which must match exactly, case too."
        )


@dataclass(frozen=True)
class Content:
    file: BinaryIO
    size: int
    origin: str
    settings: LoggerSettings

    @staticmethod
    def of(file: BinaryIO, size: int, origin: str, settings: LoggerSettings) -> "Content":
        """Raises SourceError."""
        if not is_workbook(file):
            return Content(file, size, origin, settings)
        text = workbook_text(file, origin, settings.sheet, settings.decimal)
        as_text = settings.model_copy(update={"delimiter": "\t", "encoding": None})
        return Content(io.BytesIO(text), len(text), origin, as_text)

    def reader(self, site_zone: tzinfo) -> FileReader:
        return self._reader(lambda state: self.settings.decoder(site_zone, state))

    def table_reader(self, site_zone: tzinfo) -> FileReader:
        return self._reader(lambda state: TableDecoder(self.settings, self.settings.timezone or site_zone, state))

    def _reader(self, decoder: Callable[[State], Decoder]) -> FileReader:
        return FileReader(self.file, self.size, self.origin, decoder)
