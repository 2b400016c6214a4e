"""The alarm rules, by their `kind` in the config."""

from gateway.alarms.base import GaugeRule, Rule
from gateway.alarms.limit import LimitRule

RULES: dict[str, type[Rule]] = {
    "limit": LimitRule,
}

DEFAULT_GAUGE_RULES = tuple(
    rule(kind=kind) for kind, rule in RULES.items() if issubclass(rule, GaugeRule) and rule.on_by_default
)
