"""The formats, by their name in the config."""

from gateway.formats.base import Decoder
from gateway.formats.lc2 import Lc2Decoder

FORMATS: dict[str, type[Decoder]] = {
    "lc2": Lc2Decoder,
}
