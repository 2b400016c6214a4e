"""One gauge, with everything in the config that its results depend on."""

import json
from dataclasses import astuple, dataclass
from functools import cached_property

from filters.model import Model, model_for
from filters.tuning import Priors
from gateway.alarms.base import GaugeRule, ReadingRule
from gateway.alarms.registry import DEFAULT_GAUGE_RULES
from gateway.clock import BEGINNING_MS
from gateway.config.gauges import GaugeSettings
from gateway.config.site import Site
from gateway.config.structure import MemberSettings
from models.member import Member

# Raised whenever the same journal and config would give other results, or a stored filter changes shape.
# Every gauge is then recomputed.
ALGORITHM = 1

Recipe = tuple[str, str]  # the settings and the loads, as JSON


@dataclass(frozen=True, eq=False)
class Gauge:
    name: str
    site: Site

    @cached_property
    def settings(self) -> GaugeSettings:
        return self.site.settings.gauges[self.name]

    @cached_property
    def temperature_channel(self) -> str | None:
        return self.site.temperature_channel(self.settings)

    @cached_property
    def member_settings(self) -> MemberSettings | None:
        return self.site.settings.members[self.settings.member] if self.settings.member else None

    @cached_property
    def member(self) -> Member | None:
        return self.site.member(self.settings.member, self.settings.offset_m) if self.settings.member else None

    @cached_property
    def model(self) -> Model:
        return model_for(self.settings.member is not None, self.temperature_channel is not None)

    @property
    def priors(self) -> Priors:
        return self.member_settings.priors.priors() if self.member_settings else Priors()

    @cached_property
    def all_rules(self) -> tuple[GaugeRule, ...]:
        named = [rule for rule in self.site.rules if isinstance(rule, GaugeRule) and rule.watches(self.name)]
        named = [rule for rule in named if self.settings.member or not rule.needs_member]
        off = {rule.kind for rule in named if not rule.enabled}
        unnamed = [rule for rule in DEFAULT_GAUGE_RULES if all(rule.kind != other.kind for other in named)]
        return tuple(rule for rule in named + unnamed if rule.kind not in off)

    def rules(self, filtering: bool) -> tuple[ReadingRule, ...]:
        return tuple(
            rule for rule in self.all_rules if isinstance(rule, ReadingRule) and rule.needs_filter == filtering
        )

    def recipe(self, filtering: bool) -> Recipe:
        """What a stage's stored results must have been made with to be still true."""
        unused = set() if filtering else {"member", "offset_m"}
        parts = [
            ALGORITHM,
            self.temperature_channel,
            self.settings.model_dump(exclude_defaults=True, exclude=unused),
            [rule.model_dump(exclude_defaults=True, exclude={"gauges"}) for rule in self.rules(filtering)],
        ]
        loads = []
        if filtering and self.settings.member and (member := self.member_settings):
            parts.append(member.model_dump(exclude_defaults=True, exclude={"concrete", "loads", "height_mm"}))
            parts.append(self.site.settings.concretes[member.concrete].model_dump(exclude_defaults=True))
            loads = [astuple(row)[:-1] for row in self.site.loads[self.settings.member]]
        return json.dumps(parts, sort_keys=True), json.dumps(loads)


def gauges_of(site: Site) -> dict[str, Gauge]:
    return {name: Gauge(name, site) for name in site.settings.gauges}


def first_difference_ms(old: Recipe | None, new: Recipe) -> int | None:
    """From when on two recipes give different results. None if they never do."""
    if old is None or old[0] != new[0]:
        return BEGINNING_MS
    if old[1] == new[1]:
        return None
    before, after = json.loads(old[1]), json.loads(new[1])
    changed = [int(row[0]) for row in before + after if before.count(row) != after.count(row)]
    return min(changed, default=None)
