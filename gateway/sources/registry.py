"""The sources, by a logger's `type` in the config."""

from typing import Any

from gateway.sources.base import Source
from gateway.sources.lc2 import Lc2Source

SOURCES: dict[str, type[Source[Any]]] = {
    "lc2": Lc2Source,
}
