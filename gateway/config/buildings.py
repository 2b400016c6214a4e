"""Adds the buildings' storey tables to the config, and checks what refers to stacks."""

from collections.abc import Sequence
from pathlib import Path

from gateway.alarms.base import Rule
from gateway.config.fields import suggest
from gateway.config.levelling import Levelling, read_levelling
from gateway.config.loads import LoadRow
from gateway.config.problems import Problems
from gateway.config.site import Settings
from gateway.config.storeys import read_building
from gateway.config.structure import PairSettings
from gateway.errors import UsageError


def with_buildings(problems: Problems, settings: Settings) -> tuple[Settings, dict[str, tuple[LoadRow, ...]]]:
    """The settings with the tables' members and stacks, and those members' loads."""
    members, stacks = dict(settings.members), dict(settings.stacks)
    loads: dict[str, tuple[LoadRow, ...]] = {}
    for name, given in settings.buildings.items():
        place = ("buildings", name, "storeys")
        try:
            building = read_building(given, settings.site.timezone)
        except UsageError as error:
            problems.add(place, f"the storeys of {name}: {error}")
            continue
        for twice in sorted(building.members.keys() & members.keys() | building.stacks.keys() & stacks.keys())[:1]:
            problems.add(place, f"{given.storeys.name} makes {twice}, which is defined elsewhere too. Rename one.")
        for concrete in {member.concrete for member in building.members.values()} - settings.concretes.keys():
            problems.add(
                place, f'{given.storeys.name} names concrete "{concrete}". {suggest(concrete, settings.concretes)}'
            )
        members |= building.members
        stacks |= building.stacks
        loads |= building.loads
    problems.stop_if_any()
    return settings.model_copy(update={"members": members, "stacks": stacks}), loads


def check_stacks(problems: Problems, settings: Settings, rules: Sequence[Rule]) -> Levelling:
    for section, entries in (("pairs", settings.pairs), ("alarms", rules)):
        for number, pair in enumerate(entries):
            for stack in pair.stacks if isinstance(pair, PairSettings) else ():
                if stack not in settings.stacks:
                    problems.add(
                        (section, number, "stacks"), f'there is no stack "{stack}". {suggest(stack, settings.stacks)}'
                    )
    try:
        return read_levelling(settings.stacks, settings.members, settings.site.timezone)
    except UsageError as error:
        problems.add(("buildings" if settings.buildings else "stacks",), str(error))
        return Levelling()


def building_files(settings: Settings) -> list[Path]:
    measured = {path for stack in settings.stacks.values() for path in (stack.settlement, stack.surveys) if path}
    return [*(building.storeys for building in settings.buildings.values()), *sorted(measured)]
