"""The formats, by their name in the config."""

from gateway.formats.base import Decoder

FORMATS: dict[str, type[Decoder]] = {}
