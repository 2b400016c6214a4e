"""The formats, by their name in the config."""

from gateway.formats.base import Decoder
from gateway.formats.json_records import CsiJsonDecoder, GeoJsonDecoder, JsonDecoder
from gateway.formats.lc2 import Lc2Decoder
from gateway.formats.mixed_array import MixedArrayDecoder
from gateway.formats.table import TableDecoder

FORMATS: dict[str, type[Decoder]] = {
    "table": TableDecoder,
    "toa5": TableDecoder,
    "toaci1": TableDecoder,
    "cr10x": MixedArrayDecoder,
    "lc2": Lc2Decoder,
    "json": JsonDecoder,
    "csijson": CsiJsonDecoder,
    "geojson": GeoJsonDecoder,
}
