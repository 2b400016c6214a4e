"""The formats, by their name in the config."""

from gateway.formats.base import Decoder
from gateway.formats.json_records import JsonDecoder
from gateway.formats.lc2 import Lc2Decoder
from gateway.formats.table import TableDecoder

FORMATS: dict[str, type[Decoder]] = {
    "table": TableDecoder,
    "toa5": TableDecoder,
    "lc2": Lc2Decoder,
    "json": JsonDecoder,
}
