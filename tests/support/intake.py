"""An intake that keeps everything in memory, for testing a source alone."""

import json
from collections import defaultdict
from datetime import UTC

from gateway.clock import system_clock
from gateway.records import Tally
from gateway.sources.base import Station


def station(folder, zone=UTC, clock=system_clock, gateway_id="0123abcd"):
    return Station("test-site", zone, folder, gateway_id, clock)


class MemoryIntake:
    def __init__(self):
        self.blocks = defaultdict(list)
        self.rejects = defaultdict(list)
        self.problems = {}
        self.failure = None  # an exception for `commit` to raise
        self._cursors = defaultdict(dict)

    def commit(self, logger, batch, cursors=None):
        if self.failure:
            raise self.failure
        self.blocks[logger] += batch.blocks
        self.rejects[logger] += batch.rejects
        merged = self._cursors[logger] | json.loads(json.dumps(dict(cursors or {})))
        self._cursors[logger] = {key: value for key, value in merged.items() if value is not None}
        return Tally(new=sum(len(block.times_ms) for block in batch.blocks), rejected=len(batch.rejects))

    def cursors(self, logger):
        return json.loads(json.dumps(self._cursors[logger]))

    def report(self, logger, problem):
        self.problems[logger] = problem

    def readings(self, logger, channel, role="reading"):
        """(time_ms, value) of every record committed, repeats too."""
        return [
            (int(time_ms), float(value))
            for block in list(self.blocks[logger])
            if (position := block.layout.find(str(channel), role)) is not None
            for time_ms, value in zip(block.times_ms, block.values[:, position], strict=True)
        ]
