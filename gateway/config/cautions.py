"""Where a valid config stretches a creep law."""

import re
from collections.abc import Iterable, Iterator

from gateway.config.site import Site

_NAMES_SHOWN = 3
_NUMBER = re.compile(r"-?\b\d[\d.]*(e[+-]\d+)?")


def law_cautions(
    site: Site, members: Iterable[str] | None = None, model: str | None = None, offset_m: float | None = None
) -> list[str]:
    """A line for each kind of complaint, however many members share it.

    Stress is checked at `offset_m`, or else on the neutral axis and at each gauge.
    """
    offsets_m = {name: {offset_m or 0.0} for name in (site.settings.members if members is None else members)}
    for gauge in site.settings.gauges.values():
        if offset_m is None and gauge.member in offsets_m:
            offsets_m[gauge.member].add(gauge.offset_m)
    kinds: dict[tuple[str, str], dict[str, str]] = {}
    for name, offsets in offsets_m.items():
        for heading, complaint in _complaints(site, name, model, sorted(offsets)):
            kinds.setdefault((heading, _NUMBER.sub("", complaint)), {}).setdefault(name, complaint)
    return [_line(heading, by_member) for (heading, _), by_member in kinds.items()]


def _complaints(site: Site, name: str, model: str | None, offsets_m: list[float]) -> Iterator[tuple[str, str]]:
    for offset_m in offsets_m:
        member = site.member(name, offset_m, model)
        for complaint in member.outside_range():
            yield f"{member.law.title} is used outside its range", complaint
        if site.settings.members[name].maturity and not member.law.uses_maturity:
            yield f"{member.law.title} has no rule for maturity", "calendar ages are used"


def _line(heading: str, by_member: dict[str, str]) -> str:
    names = list(by_member)
    who = f"member{'s' * (len(names) > 1)} {', '.join(names[:_NAMES_SHOWN])}"
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    example = f"in {names[0]}, for example, " if len(set(by_member.values())) > 1 else ""
    return f"{who}{more}: {heading}: {example}{by_member[names[0]]}"
