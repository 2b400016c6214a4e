"""`strainwatch alarms`"""

from typing import Annotated

from typer import Option

from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, DataDirOption, Format, FormatOption, stored
from gateway.cli.tables import emit_named
from gateway.status import alarm_row
from gateway.store import alarms as recorded


def alarms(
    history: Annotated[bool, Option("--history", help="Every raising and clearing, oldest first.")] = False,
    form: FormatOption = Format.TABLE,
    config: ConfigOption = DEFAULT_CONFIG,
    data_dir: DataDirOption = None,
) -> None:
    """List the alarms that are active."""
    with stored(config, data_dir) as (_, db):
        events = recorded.history(db) if history else recorded.active(db)
    if form is Format.TABLE and not events:
        print("No alarm has been raised." if history else "No alarm is active.")
    else:
        emit_named(("time", "subject", "kind", "level", "state", "message"), map(alarm_row, events), form)
