"""The alarm rules, by their `kind` in the config."""

from gateway.alarms.base import Rule
from gateway.alarms.limit import LimitRule

RULES: dict[str, type[Rule]] = {
    "limit": LimitRule,
}
