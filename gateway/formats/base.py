"""A format turns bytes into records. It knows nothing of where they came from, so any format works over any source."""

from abc import ABC, abstractmethod
from datetime import tzinfo
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator

from gateway.config.fields import Section, Texts
from gateway.records import Batch

State = dict[str, Any]


def _lc2_channels(count: int) -> int:
    if count not in (1, 4, 16):
        raise ValueError(f"an LC-2 has 1, 4 or 16 channels, not {count}. Count the unused ones too")
    return count


class FormatOptions(Section):
    """The keys of a logger's section that say how to read its bytes."""

    format: str | None = None
    # Tables
    where: dict[str, Texts] = {}
    time_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    # JSON
    time_key: str | None = None
    # LC-2 arrays
    channels: Annotated[int, AfterValidator(_lc2_channels)] | None = None
    logger_id: str | None = None
    date_format: Literal["julian", "month-day"] | None = None
    time_format: Literal["hhmm", "hh-mm"] | None = None
    output: Literal["digits", "negative-digits", "polynomial", "engineering"] | None = None


class Decoder(ABC):
    """Reads one stream: a file, a topic or a serial line.

    `state` holds, as plain JSON, what the stream has taught so far (a header, a date order, the last time). A source
    commits it with the records, and hands it back after a restart.
    """

    # Whether channel n has its thermistor on temperature channel n unless the config says otherwise.
    pairs_temperature: ClassVar[bool] = False

    def __init__(self, options: FormatOptions, zone: tzinfo, state: State | None = None) -> None:
        self.options = options
        self.zone = zone
        self.state: State = dict(state or {})

    @abstractmethod
    def decode(self, data: bytes, origin: str, arrival_ms: int | None) -> Batch:
        """Read whole lines or one whole message. Never raises for any bytes: what cannot be read is a reject.

        A record with no time of its own takes `arrival_ms`. That is None where arrival says nothing about when the
        reading was taken, as for a file or a retained message, and such a record is then rejected.
        """
