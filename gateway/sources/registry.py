"""The sources, by a logger's `type` in the config."""

from typing import Any

from gateway.sources.base import Source

SOURCES: dict[str, type[Source[Any]]] = {}
